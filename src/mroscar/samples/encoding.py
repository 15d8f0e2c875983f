"""Covariates as numeric columns, in an order that does not depend on the tables'."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from mroscar.base import limits
from mroscar.base.arrays import Matrix, Vector
from mroscar.base.errors import Faults, InputError, name_labels_in, name_rows, suggestion
from mroscar.base.labels import alike, level_key

TRIAL_ONLY, SHARED, EXTERNAL_ONLY, IMPUTED = "trial_only", "shared", "external_only", "imputed"
MISSING_LEVEL = "(missing)"


@dataclass(frozen=True)
class Feature:
    """One encoded column: a number, one level of a category, or whether a number is missing."""

    block: str
    variable: str
    kind: Literal["number", "level", "missing"]
    level: str | None = None
    fill: float | None = None

    @property
    def name(self) -> str:
        return self.variable if self.kind == "number" else f"{self.variable}: {self.level}"


def in_block(features: Iterable[Feature], *blocks: str) -> list[Feature]:
    features = list(features)
    return [feature for block in blocks for feature in features if feature.block == block]


def by_variable(features: Sequence[Feature]) -> dict[str, list[int]]:
    """The positions of each variable's features."""
    positions: dict[str, list[int]] = {}
    for at, feature in enumerate(features):
        positions.setdefault(feature.variable, []).append(at)
    return positions


def kept_apart_in(features: Sequence[Feature]) -> dict[str, list[str]]:
    return {name: alike(str(features[at].level) for at in own) for name, own in by_variable(features).items()}


def implied_levels(features: Sequence[Feature]) -> set[int]:
    """The first level of each two-level category, which says nothing that the second does not."""
    return {pair[0] for pair in by_variable(features).values() if len(pair) == 2 and features[pair[0]].kind == "level"}


def is_number(values: pd.Series) -> bool:
    if values.dtype == object:
        kinds = ("integer", "floating", "mixed-integer-float", "decimal", "boolean")
        return pd.api.types.infer_dtype(values) in kinds
    return bool(pd.api.types.is_numeric_dtype(values.dtype))


def learn_features(
    trial: pd.DataFrame,
    external: pd.DataFrame | None,
    blocks: Mapping[str, Sequence[str]],
    categorical: Sequence[str] = (),
    indicate_missing: bool = False,
    kept_apart: Mapping[str, Collection[str]] | None = None,
) -> list[Feature]:
    """The trial's external-only columns are never looked at: they may be masked.

    `kept_apart` has, by covariate, the labels that are different levels though they differ only by case.
    """
    sources = {TRIAL_ONLY: [trial], SHARED: [trial, external], EXTERNAL_ONLY: [external]}
    features, faults = [], Faults()
    for block, frames in sources.items():
        for name in sorted(blocks.get(block, ()), key=str):
            if columns := [frame[name] for frame in frames if frame is not None]:
                with faults.collect():
                    apart = (kept_apart or {}).get(name, ())
                    features += _features_of(block, name, columns, name in categorical, indicate_missing, apart)
    if len(features) > limits.ENCODED_COLUMNS:
        faults.add(
            f"The covariates make {len(features):,} columns once encoded, and the limit is "
            f"{limits.ENCODED_COLUMNS:,}. Use fewer, or group their levels."
        )
    faults.raise_any()
    return features


def _features_of(
    block: str, name: str, columns: list[pd.Series], categorical: bool, indicate_missing: bool, apart: Collection[str]
) -> list[Feature]:
    gaps = indicate_missing and any(column.hasnans for column in columns)
    filled = [column for column in columns if column.count()] if indicate_missing else columns
    if not filled:
        raise InputError(f'The covariate "{name}" is missing for everyone.')
    if any(column.dtype.kind in "mM" for column in filled):
        raise InputError(f'The covariate "{name}" holds dates or durations. Turn it into a number.')
    numeric = {is_number(column) for column in filled}
    if numeric == {True} and not categorical:
        number = Feature(block, name, "number", fill=float(filled[0].median()) if indicate_missing else None)
        return [number, Feature(block, name, "missing", MISSING_LEVEL)] if gaps else [number]
    if len(numeric) > 1 and not categorical:
        raise InputError(
            f'The covariate "{name}" holds numbers in one source and labels in the other. '
            "Make them agree, or list it as categorical."
        )
    spellings: dict[str, str] = {}
    for column in filled:
        counts = column.value_counts()
        if (found := int((counts > 0).sum())) > limits.LEVELS:
            raise InputError(
                f'The covariate "{name}" has {found:,} different labels, and the limit is {limits.LEVELS}. '
                "If it is an identifier, remove it; otherwise group its labels."
            )
        for _, label in sorted((-count, spelled(label)) for label, count in counts.items() if count):
            spellings.setdefault(level_key(label, apart), label)
    levels = [spellings[key] for key in sorted(spellings)]
    levels += [MISSING_LEVEL] if gaps and MISSING_LEVEL not in levels else []
    return [Feature(block, name, "level", level) for level in levels]


def spelled(label: object) -> str:
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label).strip()


def encode(frame: pd.DataFrame, features: Sequence[Feature], lenient: bool = False) -> Matrix:
    """A column for each feature, matched by name.

    When `lenient`, as for a masked block, an absent column or value is NaN and a new label is no level.
    """
    matrix, faults = np.full((len(frame), len(features)), np.nan, order="F"), Faults()
    for name, positions in by_variable(features).items():
        own = [features[at] for at in positions]
        if name not in frame.columns:
            if not lenient:
                faults.add(f'There is no column "{name}".{suggestion(str(name), list(map(str, frame.columns)))}')
            continue
        with faults.collect():
            encoder = _levels if own[0].kind == "level" else _numbers
            for at, values in zip(positions, encoder(frame[name], own, lenient), strict=True):
                matrix[:, at] = values
    if not lenient and not faults.messages and np.isnan(matrix).any():
        for name, positions in by_variable(features).items():
            if len(rows := np.flatnonzero(np.isnan(matrix[:, positions[0]]))):
                faults.add(f'Column "{name}", {name_rows(rows + 1)}: the value is missing.')
    faults.raise_any()
    return matrix


def _numbers(column: pd.Series, features: list[Feature], lenient: bool) -> list[Vector]:
    if not is_number(column) and column.count():
        raise InputError(f'Column "{column.name}" holds text, where the model was fitted on numbers.')
    values = column.to_numpy(float, na_value=np.nan)
    if np.isinf(values).any():
        raise InputError(f'Column "{column.name}", {name_rows(np.flatnonzero(np.isinf(values)) + 1)}: infinite.')
    gaps, fill = np.isnan(values), features[0].fill
    if fill is None or lenient:
        return [values, np.where(gaps, np.nan, 0)][: len(features)]
    return [np.where(gaps, fill, values), gaps][: len(features)]


def _levels(column: pd.Series, features: list[Feature], lenient: bool) -> list[Vector]:
    apart = alike(str(feature.level) for feature in features)
    place = {level_key(str(feature.level), apart): at for at, feature in enumerate(features)}
    codes, found = pd.factorize(column)
    labels = [spelled(label) for label in found]
    if not lenient and (new := [label for label in labels if level_key(label, apart) not in place]):
        listed = name_labels_in(map(spelled, column), new)
        raise InputError(f'Column "{column.name}" has labels that the model never saw: {listed}.')
    blank = -1 if lenient else place.get(MISSING_LEVEL, -1)
    level = np.array([*(place.get(level_key(label, apart), -2) for label in labels), blank])[codes]
    return [np.where(level == -1, np.nan, level == at) for at in range(len(features))]
