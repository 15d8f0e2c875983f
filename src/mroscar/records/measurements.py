"""Weights and lengths from a wide or a long file, as one row a measurement."""

import numpy as np
import pandas as pd

from mroscar.base.arrays import Vector
from mroscar.base.errors import Faults, InputError
from mroscar.growth import who
from mroscar.growth.cleaning import age_z
from mroscar.growth.units import MEASURES, SPELLINGS, TO_METRIC, compound_amount, split_unit
from mroscar.records.frames import constant, stack
from mroscar.study.extracts import Encounters
from mroscar.tables.categories import harmonized
from mroscar.tables.cells import RawTable
from mroscar.tables.numbers import NOT_A_NUMBER, parse_numbers

WIDE = ("weight", "length", "weight_unit", "length_unit")
LONG = ("measure", "value", "unit")
_MEASURE_LABELS = {
    "weight": ("wt", "weightkg", "body weight"),
    "length": ("height", "ht", "lengthcm", "heightcm", "body height", "body length"),
    "other": (),
}
_POSITION_LABELS = {"lying": ("l", "recumbent", "supine"), "standing": ("h",), "unknown": ()}
_UNITS = pd.Index(list(SPELLINGS), dtype="str")
_FEWEST_FOR_A_MEDIAN = 5
_WRONG_UNIT_Z = 4


def read_measurements(file: RawTable, events: pd.DataFrame, table: Encounters) -> pd.DataFrame:
    """`events` has the id, age and origin of each of the file's rows."""
    is_long = "measure" in file.columns and "value" in file.columns
    if not is_long and not {"weight", "length"} & set(file.columns):
        raise InputError(
            f"{file.file}: has no weights or lengths. Under the table's columns, name weight and length "
            "(a row a visit), or measure and value (a row a measurement)."
        )
    kinds = harmonized(file, "measure", _MEASURE_LABELS) if is_long else None
    parts, faults = [], Faults()
    for measure in MEASURES:
        if kinds is None and measure not in file.columns:
            continue
        rows = events if kinds is None else events[kinds == measure]
        own = file if kinds is None else file.take(np.asarray(kinds == measure))
        value, unit = ("value", "unit") if is_long else (measure, f"{measure}_unit")
        with faults.collect():
            amounts = _amounts(own, value, unit, measure, getattr(table, f"{measure}_unit"))
            part = rows.assign(measure=constant(measure, len(rows)), position=_positions(own), **amounts)
            _check_unit(part, own.columns[value].where, measure, by_age="age" in file.columns)
            parts.append(part)
    faults.raise_any()
    return stack(parts)


def _positions(file: RawTable) -> pd.Categorical:
    if "position" not in file.columns:
        return constant(None, len(file.rows))
    return harmonized(file, "position", _POSITION_LABELS).set_categories(who.POSITIONS)


def _amounts(file: RawTable, column: str, unit_column: str, measure: str, default: str) -> dict[str, Vector]:
    """A cell's own unit comes first, then its row's, then the table's."""
    cells = file.columns[column]
    texts = cells.texts.copy()
    compound, stated = np.full(len(texts), np.nan), np.full(len(texts), -1)
    worded = np.flatnonzero(texts.str.contains("[a-zA-Z'\"’”′″]") & ~cells.marked_missing())
    bare = []
    for at, text in zip(worded, texts.iloc[worded], strict=True):
        number, unit = split_unit(text, measure)
        if amount := compound_amount(text, measure):
            number, (compound[at], unit) = "", amount
        bare.append(number)
        stated[at] = _UNITS.get_loc(unit) if unit else -1
    texts.iloc[worded] = bare
    recorded = np.where(np.isnan(compound), parse_numbers(file, cells, texts), compound)
    if (bad := np.isnan(recorded) & ~cells.marked_missing()).any():
        raise cells.fault(bad, NOT_A_NUMBER)

    units = stated[cells.codes]
    if unit_column in file.columns:
        labels = harmonized(file, unit_column, {**SPELLINGS, "unknown": ()})
        units = np.where(units < 0, labels.set_categories(_UNITS).codes, units)
    units = np.where(units < 0, _UNITS.get_loc(default), units)
    factors = np.array([TO_METRIC[measure].get(unit, np.nan) for unit in _UNITS])[units]
    if np.isnan(factors).any():
        wrong = file.columns[unit_column].take(np.isnan(factors))
        raise wrong.fault(np.ones(len(wrong.texts), bool), f"not a unit of {measure}.")
    recorded = recorded[cells.codes]
    return {
        "recorded": recorded,
        "unit": pd.Categorical.from_codes(units, _UNITS),
        "value": recorded * factors,
    }


def _check_unit(measurements: pd.DataFrame, where: str, measure: str, by_age: bool) -> None:
    """A whole column in the wrong unit puts the median child far off WHO's chart."""
    scorable = (measurements["value"] > 0) & measurements["age_days"].between(0, who.LAST_DAY)
    for unit, rows in measurements.loc[scorable, ["unit", "age_days", "recorded"]].groupby("unit"):
        if len(rows) < _FEWEST_FOR_A_MEDIAN:
            continue
        rows = rows.iloc[:: len(rows) // 20_000 + 1]
        day, recorded = who.whole_days(rows["age_days"].to_numpy()), rows["recorded"].to_numpy()
        boys, is_length = np.zeros(len(rows), np.int8), np.full(len(rows), measure == "length")
        distance = {
            other: abs(np.median(age_z(is_length, boys, day, recorded * factor, boys - 1)))
            for other, factor in TO_METRIC[measure].items()
        }
        if distance[str(unit)] > _WRONG_UNIT_Z:
            likely = min(distance, key=distance.__getitem__)
            advice = "Check the table's columns, units, decimal and age_unit."
            if distance[likely] < 2:
                advice = f"If these are {SPELLINGS[likely][0]}, set {measure}_unit: {likely} for this table."
                advice += " First check its age_unit: ages in the wrong unit look the same." * by_age
            raise InputError(
                f"{where}: the median {measure} is {np.median(recorded):.3g}, which at these ages is not "
                f"{SPELLINGS[str(unit)][0]}. {advice}"
            )
