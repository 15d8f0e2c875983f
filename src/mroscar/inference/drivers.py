"""Which covariates the effect varies with: score tests of ψ, a covariate at a time, adjusted for their number.

Under a constant effect, ψ less its mean is the weight of a unit's arm, 1/π or −1/(1 − π), times a residual that the arm
does not change. Drawing the arms again therefore gives the joint null distribution of every test.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mroscar.base.arrays import Mask, Matrix, Vector
from mroscar.base.seeds import stream
from mroscar.inference.covariates import QUARTILES, Covariate
from mroscar.inference.heterogeneity import heterogeneity_test
from mroscar.inference.regression import by_cluster, group_means
from mroscar.inference.subgroups import estimable
from mroscar.samples.matrices import Trial

_DRAWS, _AT_ONCE = 4_000, 500
_COLUMNS = {
    "variable": "str",
    **dict.fromkeys(("statistic", "p_value", "p_adjusted", "trend"), "float"),
    **dict.fromkeys(("level", "reference"), "str"),
}


@dataclass(frozen=True)
class Drivers:
    table: pd.DataFrame
    """A row a covariate, the strongest first."""
    p_value: float
    """Against a constant effect: by the strongest covariate, or by all the projection's slopes together."""


def _contrasts(covariate: Covariate) -> Matrix:
    """Centred columns: for a number, its rank and a step at each quartile; then one for each division of the levels."""
    values, columns = covariate.values, []
    if cuts := covariate.cuts(QUARTILES):
        rank = covariate.known.searchsorted(values) + covariate.known.searchsorted(values, "right")
        known = ~np.isnan(values)
        columns = [np.where(known, own - own[known].mean(), 0) for own in (rank, *(values > cut for cut in cuts))]
    members = (np.isin(covariate.labels, levels) for levels in covariate.level_sets())
    return np.array([*columns, *(own - own.mean() for own in members)]).reshape(-1, len(values)).T


def _z(contrasts: Matrix, psi: Vector, trial: Trial, changes: Iterable[Matrix]) -> Iterator[Matrix]:
    """Each contrast's z, for each row of factors on the units' ψ.

    No error is below the one for equal variances, or a group without events would look certain.
    """
    centred = (psi - psi.mean())[:, None]
    scores, squares = by_cluster(contrasts * centred, trial.cluster), by_cluster(centred**2, trial.cluster)
    pooled = (contrasts**2).mean(axis=0)
    for change in changes:
        yield change @ scores / np.sqrt(np.maximum(change**2 @ scores**2, change**2 @ squares * pooled))


def _redrawn(trial: Trial) -> Iterator[Matrix]:
    """In blocks of draws, each unit's new weight over its own."""
    first = np.unique(trial.units, return_index=True)[1]
    propensity, rng = trial.propensity[first], stream(0, "redrawn arms")
    for _ in range(_DRAWS // _AT_ONCE):
        treated = rng.random((_AT_ONCE, len(first))) < propensity
        yield (treated - propensity) / (trial.treated[first] - propensity)


def _statistics(
    contrasts: list[Matrix], design: Matrix, psi: Vector, trial: Trial, changes: Iterable[Matrix]
) -> tuple[Matrix, Vector]:
    """For each row of factors: every covariate's largest |z|, and the sum of z² over the design's slopes."""
    ends = np.cumsum([0, *(own.shape[1] for own in contrasts)])
    largest, joint = [], []
    for z in _z(np.hstack([*contrasts, np.linalg.qr(design).Q[:, 1:]]), psi, trial, changes):
        largest.append(np.maximum.reduceat(np.abs(z[:, : ends[-1]]), ends[:-1], axis=1))
        joint.append((z[:, ends[-1] :] ** 2).sum(axis=1))
    return np.vstack(largest), np.concatenate(joint)


def _tail(null: Vector, observed: Vector | float) -> Vector:
    """The share of the draws, and of the data as one of them, that are at least as large. Rounding breaks no tie."""
    return (1 + len(null) - np.sort(null).searchsorted(observed - 1e-9)) / (1 + len(null))


def _step_down(null: Matrix, observed: Vector) -> Vector:
    """Westfall and Young's adjusted p-values, for statistics in falling order."""
    rivals = np.maximum.accumulate(null[:, ::-1], axis=1)[:, ::-1]
    return np.maximum.accumulate([_tail(own, value) for own, value in zip(rivals.T, observed, strict=True)])


def _description(covariate: Covariate, z: Vector, benefit: Vector) -> tuple[float, str | None, str | None]:
    """The sign of a number's trend, unless a step runs against it; or else the groups with most and least benefit."""
    along = z[: len(covariate.cuts(QUARTILES)) + 1] * np.sign(z[0])
    if len(along) > 1 and along.min() > -1 and along.max() == np.abs(z).max():
        return float(np.sign(z[0])), None, None
    departures = {
        label: (benefit[group].mean() - benefit.mean()) * np.sqrt(group.sum())
        for label, group in covariate.groups().items()
    }
    ranked = sorted(departures, key=departures.__getitem__)
    return (np.nan, ranked[-1], ranked[0]) if len(ranked) > 1 else (np.nan, None, None)


def _overall(null: Sequence[Vector], observed: Sequence[float]) -> float:
    """The smallest of these statistics' p-values, adjusted by how they go together in the draws."""
    smallest = min(float(_tail(own, value)) for own, value in zip(null, observed, strict=True))
    drawn = np.min([_tail(own, own) for own in null], axis=0)
    return max(float(_tail(-drawn, -smallest)), smallest)


def rank_drivers(covariates: Iterable[Covariate], design: Matrix, benefit: Vector, trial: Trial) -> Drivers:
    """`benefit` is ψ, signed so that more is better, and `design` is the projection's.

    A covariate has no row if it sets too few people apart. If none has one, the heterogeneity test stands alone.
    """
    as_drawn = [np.ones((1, len(np.unique(trial.units))))]
    testable = [(own, columns) for own in covariates if (columns := _contrasts(own)).size]
    scored = [(own, columns, next(_z(columns, benefit, trial, as_drawn))[0]) for own, columns in testable]
    if not scored:
        return Drivers(_table([]), heterogeneity_test(design, benefit, trial).p_value)
    scored.sort(key=lambda entry: -np.abs(entry[2]).max().round(9))
    contrasts = [columns for _, columns, _ in scored]
    (observed,), (joint,) = _statistics(contrasts, design, benefit, trial, as_drawn)
    null, null_joint = _statistics(contrasts, design, benefit, trial, _redrawn(trial))
    overall = _overall([null.max(axis=1), null_joint], [observed[0], joint])
    adjusted = np.maximum(_step_down(null, observed), overall)
    rows = [
        (own.name, observed[at], _tail(null[:, at], observed[at]), adjusted[at], *_description(own, z, benefit))
        for at, (own, _, z) in enumerate(scored)
    ]
    return Drivers(_table(rows), overall)


def _table(rows: list[tuple]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def driver_effects(
    covariates: Iterable[Covariate], psi: Vector, cate: Vector, trial: Trial, level: float
) -> pd.DataFrame:
    """The average effect, and the mean CATE, in each quarter or at each common level of each covariate."""
    groups: list[tuple[str, str, Mask]] = [
        (own.name, label, group)
        for own in covariates
        for label, group in own.groups().items()
        if estimable(trial, group)
    ]
    members = np.array([group for *_, group in groups], float).reshape(-1, len(psi)).T
    terms = pd.DataFrame([names for *names, _ in groups], columns=["variable", "level"], dtype="str")
    people = members.sum(axis=0).astype(int)
    effects = group_means(psi, members, trial.cluster, trial.binary).table(level, band=False)
    return terms.assign(people=people).join(effects).assign(mean_cate=cate @ members / people)
