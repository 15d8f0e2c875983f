"""The covariates by arm and source: balance, overlap, and how well V is imputed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mroscar.base.arrays import Matrix, Vector
from mroscar.base.labels import number_label
from mroscar.base.terms import GROUPS
from mroscar.samples.encoding import (
    EXTERNAL_ONLY,
    SHARED,
    TRIAL_ONLY,
    Feature,
    by_variable,
    implied_levels,
    in_block,
)
from mroscar.samples.matrices import External, Rows, Trial


def _describe(values: Vector, is_count: bool) -> tuple[float, float, float]:
    """The count (of a level), mean and variance. A level's variance is the binomial one."""
    values = values[~np.isnan(values)]
    if not len(values):
        return np.nan, np.nan, np.nan
    mean = values.mean()
    return (values.sum(), mean, mean * (1 - mean)) if is_count else (np.nan, mean, values.var(ddof=len(values) > 1))


def unusual(values: Vector) -> int:
    """How many differ from the commonest value. If they are few, a mean and an SD give their values away."""
    return int(len(values) - np.unique(values, return_counts=True)[1].max(initial=0))


def _fewest(values: Vector) -> int:
    """As `unusual`, among those with a value. Where others lack one, all who have it are unusual."""
    known = values[~np.isnan(values)]
    return unusual(known) or (len(known) if len(known) < len(values) else 0)


def _as_observed(matrix: Matrix, features: Sequence[Feature]) -> Matrix:
    """With NaN again where a missing number was filled in. Its indicator is the next column."""
    observed = matrix.copy()
    for at in (at for at, feature in enumerate(features) if feature.kind == "missing"):
        observed[matrix[:, at] == 1, at - 1] = np.nan
    return observed


def _levels(feature: Feature, values: Vector) -> dict[str | None, float | None]:
    """The feature's rows in the table: each level with the value that it counts, or None for a number."""
    if feature.level:
        return {feature.level: 1.0}
    distinct = np.unique(values[~np.isnan(values)])
    return {number_label(value): value for value in distinct} if 0 < len(distinct) <= 2 else {None: None}


def _standardized_difference(one: tuple[float, ...], other: tuple[float, ...]) -> float:
    difference, spread = one[1] - other[1], np.sqrt((one[2] + other[2]) / 2)
    return difference / spread if spread else np.sign(difference) * (np.inf if difference else 0)


def balance(trial: Trial, rows: Rows, external: External, features: Sequence[Feature]) -> pd.DataFrame:
    """A row for each number and each level. Two-valued numbers count as levels. The masked block stays masked.

    A number is described among the people who have it, and a level as a share of everyone.
    """
    with_outcome = ~np.isnan(external.outcome)
    others = {SHARED: external.shared[with_outcome], EXTERNAL_ONLY: external.external_only[with_outcome]}
    table = []
    for block in (SHARED, TRIAL_ONLY, EXTERNAL_ONLY):
        own_features = in_block(features, block)
        no_one = np.zeros((0, len(own_features)))
        matrices = [rows.blocks[block] if block != EXTERNAL_ONLY else no_one, others.get(block, no_one)]
        columns = [_as_observed(matrix, own_features).T for matrix in matrices]
        for feature, ours, theirs in zip(own_features, *columns, strict=True):
            arms = [ours[trial.treated], ours[~trial.treated]] if len(ours) else [ours, ours]
            samples = dict(zip(GROUPS, [*arms, ours, theirs], strict=True))
            for level, value in _levels(feature, np.append(ours, theirs)).items():
                stats = {
                    group: _describe(values if value is None else 1.0 * (values == value), value is not None)
                    for group, values in samples.items()
                }
                kind = "missing" if feature.kind == "missing" else "level" if level else "number"
                row: dict[str, object] = {
                    "block": block,
                    "variable": feature.variable,
                    "kind": kind,
                    "level": level,
                }
                for group, (count, mean, variance) in stats.items():
                    row |= {f"{group}_count": count, f"{group}_mean": mean, f"{group}_sd": np.sqrt(variance)}
                row["smd_arms"] = _standardized_difference(stats["treated"], stats["control"])
                row["smd_sources"] = _standardized_difference(stats["trial"], stats["external"])
                for sample, own in (("trial", arms), ("external", [theirs])):
                    row[f"{sample}_fewest"] = min(filter(None, map(_fewest, own)), default=0)
                table.append(row)
    figures = [f"{group}_{name}" for group in GROUPS for name in ("count", "mean", "sd")]
    kinds = dict.fromkeys(("block", "variable", "kind", "level"), "str")
    kinds |= dict.fromkeys((*figures, "smd_arms", "smd_sources"), "float")
    kinds |= dict.fromkeys(("trial_fewest", "external_fewest"), "int")
    return pd.DataFrame(table, columns=list(kinds)).astype(kinds)


def overlap(rows: Rows, external: External, features: Sequence[Feature]) -> pd.DataFrame:
    """For each shared covariate, and for any, the participants outside the external data's range or levels.

    A site without EHR data shows up here, if the site is a shared covariate.
    """
    shared, theirs = in_block(features, SHARED), external.shared[~np.isnan(external.outcome)]
    outside = (rows.blocks[SHARED] < theirs.min(axis=0)) | (rows.blocks[SHARED] > theirs.max(axis=0))
    people = {name: outside[:, positions].any(axis=1).sum() for name, positions in by_variable(shared).items()}
    table = pd.DataFrame({"variable": [*people, None], "outside": [*people.values(), outside.any(axis=1).sum()]})
    return table.assign(share=table["outside"] / len(rows))


def _auc(is_high: Vector, predicted: Vector) -> float:
    ranks, high = pd.Series(predicted).rank().to_numpy(), is_high.sum()
    return float((ranks[is_high].sum() - high * (high + 1) / 2) / (high * (len(ranks) - high)))


def imputation_quality(
    features: Sequence[Feature], observed: Matrix, imputed: Matrix, two_valued: Sequence[int]
) -> pd.DataFrame:
    """AUC for a feature with two values, R² for any other, among the people who have it.

    A feature that is missing for everyone or does not vary has no row.
    """
    table = []
    own = in_block(features, EXTERNAL_ONLY)
    implied, observed = implied_levels(own), _as_observed(observed, own)
    for at, feature in enumerate(own):
        known = ~np.isnan(observed[:, at])
        values, predicted = observed[known, at], imputed[known, at]
        if at in implied or not len(values) or np.ptp(values) == 0:
            continue
        is_high = values == values.max()
        binary = at in two_valued
        score = _auc(is_high, predicted) if binary else 1 - np.mean((values - predicted) ** 2) / values.var()
        table.append(
            (
                feature.variable,
                feature.level,
                "AUC" if binary else "R²",
                score,
                values.mean(),
                predicted.mean(),
                unusual(values),
            )
        )
    kinds = {
        "variable": "str",
        "level": "str",
        "metric": "str",
        "score": float,
        "observed_mean": float,
        "imputed_mean": float,
        "fewest": int,
    }
    return pd.DataFrame(table, columns=list(kinds)).astype(kinds)
