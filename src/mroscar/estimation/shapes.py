"""The shapes that an effect may take: slopes, thresholds, curves and subgroups, each with a share of the prior."""

from dataclasses import dataclass

import numpy as np

from mroscar.base.arrays import Codes, Matrix, Vector
from mroscar.learners.lasso import standardize

_QUARTILES = (0.25, 0.5, 0.75)
_SLOPES, _STEPS, _CURVES, _SUBGROUPS = 0.55, 0.1, 0.07, 0.28
_MOST_CUT, _MOST_SUBGROUPS = 40, 60  # columns with thresholds, and subgroups: those with the most signal
_LEAST_SUBGROUP = 0.08  # of the trial
_ENOUGH = 20  # people off a column's commonest end, for it to have its full share


@dataclass(frozen=True)
class Shapes:
    centre: Vector
    scale: Vector
    cut_columns: Codes
    cuts: Vector
    steps: Codes
    """The cuts that a slope does not already stand for."""
    curved: Codes
    subgroups: Codes
    """A row a pair, of sides of cuts."""

    def matrix(self, x: Matrix) -> Matrix:
        """The slopes' columns, then the steps', the curves' and the subgroups'."""
        standard, sides = (x - self.centre) / self.scale, _sides(x, self.cut_columns, self.cuts)
        both = sides[:, self.subgroups[:, 0]] * sides[:, self.subgroups[:, 1]]
        return np.hstack([standard, sides[:, self.steps], standard[:, self.curved] ** 2, both])


def _sides(x: Matrix, columns: Codes, cuts: Vector) -> Matrix:
    above = x[:, columns] > cuts
    return np.hstack([above, ~above]) * 1.0


def _cuts(values: Vector) -> Vector:
    """Just above observed values, so that rounding puts no one on the other side."""
    found = np.unique(values)
    at = np.unique(np.minimum(np.searchsorted(found, np.quantile(values, _QUARTILES, method="lower")), len(found) - 2))
    return np.asarray(found[at] + 1e-6 * (found[at + 1] - found[at]))


def shared_out(weights: Vector, total: float = 1.0) -> Vector:
    return np.asarray(total * weights / (weights.sum() or 1))


def column_shares(x: Matrix) -> Vector:
    """Less for a rare level, of which little can be learned; none for a constant."""
    fewest = np.minimum((x > x.min(axis=0)).sum(axis=0), (x < x.max(axis=0)).sum(axis=0))
    return np.asarray(np.minimum(fewest / _ENOUGH, 1))


def _strongest(signal: Vector, count: int) -> Codes:
    return np.sort(np.argsort(-np.round(signal, 6), kind="stable")[:count])


def shapes_of(x: Matrix, slope_shares: Vector, scores: Matrix, weights: Vector) -> tuple[Shapes, Vector]:
    """With each shape's share of the prior. The shapes with too little signal to matter are left out.

    Each column of `scores` is a person's evidence on their own effect, with variance `weights`.
    """
    scores = scores - np.outer(shared_out(weights), scores.sum(axis=0))
    standard, centre, scale = standardize(x)
    shares, values = column_shares(x), np.array([len(np.unique(column)) for column in x.T], int)
    signal = np.abs(standard.T @ scores).max(axis=1, initial=0) / np.sqrt(weights.sum())
    cut = [at for at in _strongest(signal, _MOST_CUT) if values[at] > 1]
    by_column = [_cuts(x[:, at]) for at in cut]
    columns = np.repeat(cut, [len(own) for own in by_column]).astype(int)
    cuts = np.concatenate([np.zeros(0), *by_column])
    cut_shares = np.tile(shares[columns] / np.bincount(columns, minlength=1)[columns], 2)

    sides, owner = _sides(x, columns, cuts), np.tile(columns, 2)
    sizes = sides.T @ sides
    is_new = sizes < np.minimum.outer(np.diag(sizes), np.diag(sizes))
    pairs = np.argwhere((owner[:, None] < owner) & is_new & (sizes >= _LEAST_SUBGROUP * len(x)))
    totals = [(sides.T * values) @ sides for values in (weights, *scores.T)]
    inside, *sums = (total[pairs[:, 0], pairs[:, 1]] for total in totals)
    chosen = _strongest(np.max(np.square(sums), axis=0) / (inside * (1 - inside / weights.sum())), _MOST_SUBGROUPS)

    steps, curved = np.flatnonzero(values[columns] > 2), np.array([at for at in cut if values[at] > 4], int)
    prior = [
        shared_out(slope_shares, _SLOPES),
        shared_out(cut_shares[steps], _STEPS),
        shared_out(shares[curved], _CURVES),
        shared_out(cut_shares[pairs].prod(axis=1), _SUBGROUPS)[chosen],
    ]
    return Shapes(centre, scale, columns, cuts, steps, curved, pairs[chosen]), np.concatenate(prior)
