"""Weights and lengths from a wide or a long file, as one row a measurement."""

import numpy as np
import pandas as pd

from mroscar.base.arrays import Mask, Vector
from mroscar.base.doubts import warning
from mroscar.base.errors import Faults, InputError
from mroscar.growth import who
from mroscar.growth.cleaning import age_z
from mroscar.growth.units import MEASURES, SPELLINGS, TO_METRIC
from mroscar.records.amounts import amounts
from mroscar.records.frames import constant, stack
from mroscar.study.extracts import Encounters
from mroscar.tables.categories import harmonized
from mroscar.tables.cells import Cells, RawTable

WIDE = ("weight", "length", "weight_unit", "length_unit")
LONG = ("measure", "value", "unit")
ONLY_IF_MAPPED = ("ounces", "inches", "height")
FEWEST_FOR_A_MEDIAN = 5
_MEASURE_LABELS = {
    "weight": ("wt", "weightkg", "body weight"),
    "length": ("height", "ht", "lengthcm", "heightcm", "body height", "body length"),
    "other": (),
}
_POSITION_LABELS = {"lying": ("l", "recumbent", "supine"), "standing": ("h",), "unknown": ()}
_WRONG_UNIT_Z = 4
_MANY_WEIGHTS = 20


def measures_of(file: RawTable) -> pd.Categorical | None:
    """What each row of a long file measures."""
    return harmonized(file, "measure", _MEASURE_LABELS) if {"measure", "value"} <= set(file.columns) else None


def read_measurements(file: RawTable, events: pd.DataFrame, table: Encounters) -> pd.DataFrame:
    """`events` has the id, age and origin of each of the file's rows."""
    kinds = measures_of(file)
    wanted: list[tuple[str, str, Mask | None]]
    if kinds is not None:
        wanted = [(measure, "value", np.asarray(kinds == measure)) for measure in MEASURES]
    else:
        wanted = [(measure, measure, None) for measure in MEASURES if measure in file.columns]
        if "height" in file.columns:
            wanted.append(("length", "height", ~file.columns["height"].marked_missing()[file.columns["height"].codes]))
    if not wanted:
        raise InputError(
            f"{file.file}: has no weights or lengths. Under the table's columns, name weight and length "
            "(a row a visit), or measure and value (a row a measurement)."
        )
    parts, faults = [], Faults()
    for measure, column, chosen in wanted:
        rows, own = (events, file) if chosen is None else (events[chosen], file.take(chosen))
        unit = "unit" if column == "value" else f"{measure}_unit"
        with faults.collect():
            found = amounts(own, column, unit, measure, getattr(table, f"{measure}_unit"))
            part = rows.assign(measure=constant(measure, len(rows)), position=_positions(own, column), **found)
            file.notes.extend(_check_units(part, own.columns[column], measure, by_age="age" in file.columns))
            file.notes.extend(_whole_weights(part, own.columns[column]))
            parts.append(part.drop(columns="assumed"))
    faults.raise_any()
    return stack(parts)


def _positions(file: RawTable, column: str) -> pd.Categorical:
    """A file with a column of heights keeps those taken standing apart from those taken lying."""
    positions = constant(None, len(file.rows))
    if "position" in file.columns:
        positions = harmonized(file, "position", _POSITION_LABELS).set_categories(who.POSITIONS)
    if "height" in file.columns and column in ("length", "height"):
        return positions.set_categories(who.POSITIONS).fillna("standing" if column == "height" else "lying")
    return positions


def off_the_chart(measure: str, age_days: Vector, metric: Vector) -> float:
    """How many z-scores the median child is from WHO's. Infinite with too few to tell."""
    scorable = np.flatnonzero((metric > 0) & (age_days >= 0) & (age_days <= who.LAST_DAY))
    if len(scorable) < FEWEST_FOR_A_MEDIAN:
        return np.inf
    rows = scorable[:: len(scorable) // 20_000 + 1]
    boys, is_length = np.zeros(len(rows), np.int8), np.full(len(rows), measure == "length")
    return abs(np.median(age_z(is_length, boys, who.whole_days(age_days[rows]), metric[rows], boys - 1)))


def _check_units(measurements: pd.DataFrame, cells: Cells, measure: str, by_age: bool) -> list[str]:
    """A whole column in the wrong unit puts the median child far off WHO's chart. So do the rows without a unit."""
    scorable = (measurements["value"] > 0) & measurements["age_days"].between(0, who.LAST_DAY)
    notes = []
    for unit, rows in measurements.loc[scorable, ["unit", "age_days", "recorded", "assumed"]].groupby("unit"):
        if cause := _wrong_unit(rows, measure, str(unit), by_age):
            raise InputError(f"{cells.where}: {cause}")
        if not rows["assumed"].all() and (cause := _wrong_unit(rows[rows["assumed"]], measure, str(unit), by_age)):
            notes.append(warning("assumed_unit", measure, f"{cells.where}: in the rows without a unit, {cause}"))
    return notes


def _wrong_unit(rows: pd.DataFrame, measure: str, unit: str, by_age: bool) -> str | None:
    ages, recorded = rows["age_days"].to_numpy(), rows["recorded"].to_numpy()
    distance = {other: off_the_chart(measure, ages, recorded * factor) for other, factor in TO_METRIC[measure].items()}
    if len(rows) < FEWEST_FOR_A_MEDIAN or distance[unit] <= _WRONG_UNIT_Z:
        return None
    likely = min(distance, key=distance.__getitem__)
    advice = "Check the table's columns, units, decimal and age_unit."
    if measure == "length" and np.isin(recorded, (1, 2, 3)).all():
        advice = "If these are feet, name the column with the rest as inches under the table's columns."
    elif distance[likely] < 2:
        advice = f"If these are {SPELLINGS[likely][0]}, set {measure}_unit: {likely} for this table."
        advice += " First check its age_unit: ages in the wrong unit look the same." * by_age
    return (
        f"the median {measure} is {np.median(recorded):.3g}, which at these ages is not {SPELLINGS[unit][0]}. {advice}"
    )


def _whole_weights(measurements: pd.DataFrame, cells: Cells) -> list[str]:
    young = measurements["unit"].isin(["kg", "lb"]) & measurements["age_days"].between(0, who.FIRST_STANDING_DAY)
    weights = measurements["recorded"][young].dropna()
    if len(weights) < _MANY_WEIGHTS or (weights % 1 == 0).mean() < 0.9:
        return []
    text = (
        f"{cells.where}: the weights are whole pounds or kilograms, and a pound is over one z-score of a newborn. If "
        "another column has the ounces, name it as ounces under the table's columns; otherwise get exact weights."
    )
    return [warning("coarse_weights", cells.name, text)]
