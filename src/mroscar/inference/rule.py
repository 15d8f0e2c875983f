"""A rule of whom to treat: the best tree of depth two at most, and its value among people who had no part in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mroscar.base.arrays import Codes, Mask, Matrix, Vector
from mroscar.base.errors import InputError
from mroscar.inference.conditions import EVERYONE, NO_ONE, SOME, Clause, Condition, divisions, in_words, terms_of
from mroscar.inference.covariates import FEWEST_PEOPLE, Covariate
from mroscar.inference.heterogeneity import REUSE
from mroscar.inference.regression import Estimate, degrees_of_freedom, interval, mean
from mroscar.samples.matrices import Trial

_SMALLEST_SHARE = 0.05  # of the people, in a leaf
_SPLIT_COST = 0.5  # what a split must add to the mean benefit, in standard errors of the average effect


@dataclass(frozen=True)
class TreatmentRule:
    """The gains are in mean benefit over the whole trial, net of the least worthwhile effect."""

    clauses: list[Clause]
    share: float
    """Of the trial, that it treats."""
    fewest: int
    """The people in its smallest leaf."""
    over_all: Estimate
    over_none: Estimate

    @property
    def treats(self) -> str:
        return NO_ONE if not self.clauses else SOME if self.clauses[0] else EVERYONE

    @property
    def words(self) -> str:
        return in_words(self.treats, terms_of(self.clauses))

    def recommends(self, covariates: Mapping[str, Covariate], size: int) -> Mask:
        chosen = np.zeros(size, bool)
        for clause in self.clauses:
            chosen |= np.all([np.ones(size, bool), *(condition.holds(covariates) for condition in clause)], axis=0)
        return chosen


@dataclass(frozen=True)
class Leaf:
    path: tuple[int, ...]
    """Columns of the matrix of conditions."""
    treat: bool

    def members(self, holds: Matrix) -> Mask:
        return np.asarray(holds[:, list(self.path)].all(axis=1))


def best_tree(holds: Matrix, benefit: Vector, fewest: float, cost: float) -> list[Leaf]:
    """The tree that gains the most `benefit` less `cost` a split, of all those with `fewest` people in each leaf.

    `holds` has a 0/1 column for each condition. Columns 2k and 2k + 1 are opposites.
    """
    whole = [Leaf((), bool(benefit.sum() > 0))]
    if not holds.shape[1]:
        return whole
    sums, sizes = (holds * benefit[:, None]).T @ holds, holds.T @ holds
    gains = np.where(sizes >= fewest, np.maximum(sums, 0), -np.inf)
    # Several trees can hold the same people, and rounding noise must not choose between them.
    slack = 1e-9 * np.abs(benefit).sum()
    halved = gains[:, ::2] + gains[:, 1::2] - cost
    branches = np.maximum(halved.max(axis=1), gains.diagonal())
    trees = branches[::2] + branches[1::2] - cost
    if trees.max() <= max(benefit.sum(), 0) + slack:
        return whole
    root, leaves = int(np.argmax(trees >= trees.max() - slack)), []
    for side in (2 * root, 2 * root + 1):
        second = int(np.argmax(halved[side] >= branches[side] - slack))
        split = branches[side] > gains[side, side] + slack
        paths = [(side, 2 * second), (side, 2 * second + 1)] if split else [(side,)]
        leaves += [Leaf(path, bool(sums[path[0], path[-1]] > 0)) for path in paths]
    return leaves


def _learn(holds: Matrix, benefit: Vector) -> list[Leaf]:
    size = len(benefit)
    cost = _SPLIT_COST * benefit.std() * np.sqrt(size)
    return best_tree(holds, benefit, max(FEWEST_PEOPLE, _SMALLEST_SHARE * size), cost)


def _treated(leaves: Sequence[Leaf], holds: Matrix) -> Mask:
    return np.any([leaf.members(holds) & leaf.treat for leaf in leaves], axis=0)


def held_out_choices(holds: Matrix, benefit: Vector, folds: Codes) -> Matrix:
    """For each repeat and person, 1 if the tree learned without their fold treats them."""
    choices = np.empty(folds.shape)
    for repeat, assigned in enumerate(folds):
        for fold in np.unique(assigned):
            own = assigned == fold
            choices[repeat, own] = _treated(_learn(holds[~own], benefit[~own]), holds[own])
    return choices


def _gain(changes: Matrix, benefit: Vector, trial: Trial, level: float) -> Estimate:
    """The mean of benefit times the change in treatment, which has a row a repeat.

    Each person also helped to choose for the others, which can double the variance that comes of singling people out.
    Averaging the repeats does not lessen that, so it is given no credit.
    """
    variances = [
        mean(change * benefit, trial.cluster, level).se ** 2
        + (REUSE**2 - 1) * mean((change - change.mean()) * (benefit - benefit.mean()), trial.cluster, level).se ** 2
        for change in changes
    ]
    return interval(np.mean(changes * benefit), np.sqrt(np.mean(variances)), degrees_of_freedom(trial.cluster), level)


def _clauses(leaves: Sequence[Leaf], conditions: Sequence[Condition]) -> list[Clause]:
    """If one branch is treated whole, the other's clause need not say that it is the other."""
    paths = sorted((leaf.path for leaf in leaves if leaf.treat), key=len)
    if paths and len(paths[0]) == 1:
        paths = [path[-1:] for path in paths]
    return [tuple(conditions[at] for at in path) for path in paths]


def check_least_worthwhile(least_worthwhile_effect: float, trial: Trial) -> None:
    if trial.binary and least_worthwhile_effect >= 1:
        raise InputError(
            f"least_worthwhile_effect is {least_worthwhile_effect:g}, but the outcome is binary, so it is a risk "
            "difference and must be below 1. For 5 percentage points, write 0.05."
        )


def treatment_rule(
    covariates: Mapping[str, Covariate], benefit: Vector, trial: Trial, folds: Codes, level: float
) -> TreatmentRule:
    """`benefit` is ψ, signed so that more is better, less the least worthwhile effect."""
    conditions = [side for covariate in covariates.values() for pair in divisions(covariate) for side in pair]
    holds = np.array([condition.holds(covariates) for condition in conditions], float).reshape(-1, len(trial)).T
    leaves, choices = _learn(holds, benefit), held_out_choices(holds, benefit, folds)
    return TreatmentRule(
        _clauses(leaves, conditions),
        float(_treated(leaves, holds).mean()),
        min(int(leaf.members(holds).sum()) for leaf in leaves),
        _gain(choices - 1, benefit, trial, level),
        _gain(choices, benefit, trial, level),
    )
