"""Columns and concepts that are not read, and look as if they should be.

A name only raises the question. Where the cells can answer it, they do: a column of heights is no doubt if every
one of its days has a length already.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mroscar.base.arrays import Vector
from mroscar.base.doubts import warning
from mroscar.base.errors import Faults, name_labels, suggestion
from mroscar.base.labels import label_key
from mroscar.growth import who
from mroscar.growth.units import MEASURES, TO_METRIC, compound_amount, first_amount, split_unit, unit_of
from mroscar.records.amounts import factors, row_units
from mroscar.records.measurements import FEWEST_FOR_A_MEDIAN, measures_of, off_the_chart
from mroscar.records.omop import holds_concepts
from mroscar.study.cohort import Exclusions
from mroscar.study.extracts import Encounters, Events
from mroscar.study.files import TableFiles
from mroscar.tables.cells import Cells, RawTable
from mroscar.tables.reading import read_table

_WHEN = r"date|\bdte?\b|dat\b|dt[cm]?\b|\bday\b|time|\b(?:at|on)\b"
_LOOKS_LIKE = {  # a column is taken for the first that it matches
    "randomization_age": r"(?=.*\bra?nd)(?=.*(?:\bage|age\b))",
    "randomization_date": rf"(?=.*(?:\bra?nd|random|\balloc|\benrol))(?=.*(?:{_WHEN}))",
    "weight_unit": r"(?=.*(?:weight|\bwg?t))(?=.*(?:unit|uom))",
    "length_unit": r"(?=.*(?:height|\blen|\bhg?t))(?=.*(?:unit|uom))",
    "unit": r"unit|uom|resu\b",
    "position": r"^(?!.*(?:\bbp|pressure|sleep|feed|fetal)).*(?:\bpos\b|posit|postur|\blying|\bstanding|recumb|supine)",
    "ounces": r"^(?!.*birth).*(?:ozs?\b|ounce)",
    "weight": r"^(?!.*(?:birth|mother|matern)).*(?:weig|wieg|\bwg?t|\bkg\b|\blbs?\b|pounds)",
    "length": r"^(?!.*(?:birth|mother|matern)).*(?:heig|hieg|\blen|\bhg?t|stature)",
    "codes": r"\bdx|\bpx|icd|cpt|diag|\bproc|\bcodes?",
    "payer": r"pay[eo]r|insur|coverage|\bfin\w* class",
    "date": rf"{_WHEN}|start|effective",
}
_WITHOUT = {
    "randomization_date": "a baseline may come from after randomization",
    "randomization_age": "a baseline may come from after randomization",
    "position": "lengths taken lying and standing are scored alike",
    "date": "a child's first payer is not known",
}
_ON_THE_CHART_Z = 2.5
_LAST_DAY_USED = 30 * who.DAYS_PER_MONTH  # the end of the widest window


@dataclass(frozen=True)
class Unread:
    """A doubt, with the children and ages that it is about. It lapses if other rows give the same."""

    text: str
    gives: str | None = None
    """weight, length or codes."""
    rows: pd.DataFrame | None = None


def _words(name: str) -> str:
    """`RandDate2` as `rand date 2`."""
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)).lower()


def _look_alikes(file: RawTable, table: TableFiles, names: list[str]) -> Iterator[tuple[str, Cells]]:
    """Our name for each unread column that may be one of `names`, and its cells, unless all are blank."""
    found = {}
    for column in file.unread:
        matches = (name for name, pattern in _LOOKS_LIKE.items() if re.search(pattern, _words(column)))
        near = (name for name in names if name.startswith("randomization") and suggestion(column, [name]))
        if (name := next(matches, None) or next(near, None)) in names:
            found[column] = name
    own = table.model_copy(update={"files": [file.file], "columns": {}, "labels": {}})
    for again in read_table(own, found, (), Faults()) if found else ():
        for column, cells in again.take(np.isin(again.rows, file.rows)).columns.items():
            if len(cells.rows) == len(file.rows) and not cells.marked_missing().all():
                file.notes[:] = [note for note in file.notes if f'the column "{column}" is not read' not in note]
                yield found[column], cells


def _warning(cells: Cells, effect: str, remedy: str) -> str:
    return warning("unread_column", cells.name, f"{cells.where}: is not read, so {effect}. {remedy}.")


def _to_map(name: str, cells: Cells) -> str:
    return f"add {name}: {cells.name} to the table's columns"


def _optional(name: str, cells: Cells) -> str:
    remedy = f"If it is the {name.replace('_', ' ')}, {_to_map(name, cells)}"
    if name == "payer":  # which matters only to a study of insurance, and that is warned if there are none
        return f"{cells.where}: is not read. {remedy}."
    return _warning(cells, _WITHOUT[name], remedy)


def unread_of_people(file: RawTable, table: TableFiles, of_trial: bool) -> list[str]:
    randomization = ["randomization_date", "randomization_age"]
    names = randomization * (of_trial and set(randomization).isdisjoint(file.columns))
    names += ["payer"] * ("payer" not in file.columns)
    return [_optional(name, cells) for name, cells in _look_alikes(file, table, names)]


def unread_of_events(file: RawTable, table: Events, events: pd.DataFrame) -> Iterator[Unread]:
    """`events` has the id and age of each of the file's rows."""
    read, names = set(file.columns), ["codes"]
    if isinstance(table, Encounters):
        wide = ["weight_unit", "length_unit", "ounces"] * ("value" not in read)
        names += [name for name in (*wide, "unit", "position", "payer") if name not in read] + list(MEASURES)
    elif read.isdisjoint(("date", "age")):
        names += ["date"]
    for name, cells in _look_alikes(file, table, names):
        if name == "codes":
            yield from _codes(cells, events)
        elif not isinstance(table, Encounters) or name in ("position", "payer"):
            yield Unread(_optional(name, cells))
        elif name.endswith("unit"):
            yield from _units(name, cells, file, table)
        elif name == "ounces" and "weight" in read and np.mean((left := _numbers(cells))[left > 0] < 16) > 0.9:
            remedy = f"If it holds the ounces beyond whole pounds, {_to_map(name, cells)}"
            yield Unread(_warning(cells, "weights are up to a pound too low", remedy))
        else:
            yield from _measures("weight" if name == "ounces" else name, cells, file, events)


def _numbers(cells: Cells, measure: str | None = None) -> Vector:
    """Leniently, since an unread column must not stop a study. With `measure`, a cell may state its unit."""
    texts = cells.texts
    if measure:
        amounts = [
            (compound_amount(text, measure) or split_unit(text, measure))[0] for text in map(first_amount, texts)
        ]
        texts = pd.Series(map(str, amounts), dtype="str")
    return pd.to_numeric(texts.str.replace(",", "."), errors="coerce").to_numpy(float)[cells.codes]


def _units(name: str, cells: Cells, file: RawTable, table: Encounters) -> Iterator[Unread]:
    stated = set(map(unit_of, cells.texts)) - {None, table.weight_unit, table.length_unit}
    if name == "unit" and "value" not in file.columns:
        name = "weight_unit" if stated & set(TO_METRIC["weight"]) else "length_unit"
    if stated and name not in file.columns:
        effect = f"values in {' and '.join(sorted(map(str, stated)))} are taken to be in the table's unit"
        yield Unread(_warning(cells, effect, f"If it gives their units, {_to_map(name, cells)}"))


def _measures(measure: str, cells: Cells, file: RawTable, events: pd.DataFrame) -> Iterator[Unread]:
    values, ages = _numbers(cells, measure), events["age_days"].to_numpy()
    if min(off_the_chart(measure, ages, values * factor) for factor in TO_METRIC[measure].values()) > _ON_THE_CHART_Z:
        return
    remedy = f"To use them, list the file again as another table, with {measure}: {cells.name} in its columns"
    if "value" not in file.columns and measure not in file.columns:
        remedy = f"To use them, {_to_map(measure, cells)}"
    elif measure == "length" and "value" not in file.columns and "height" not in file.columns:
        both = [file.columns["length"].name, cells.name]
        lying, standing = both[::-1] if re.search(r"\blen", _words(cells.name)) else both
        remedy = f"To use both, set length: {lying} (lying) and height: {standing} (standing) in the table's columns"
    yield Unread(_warning(cells, f"the {measure}s that only it holds are lost", remedy), measure, events[values > 0])


def _well_child(codes: pd.Series) -> pd.Series:
    usual = "|".join(code.replace(".", r"\.?") for code in Exclusions().well_child_codes)
    return codes.str.contains(rf"(?i)\b(?:{usual})\b", na=False)


def _codes(cells: Cells, events: pd.DataFrame) -> Iterator[Unread]:
    if (found := _well_child(cells.texts).to_numpy(bool)).any():
        remedy = f"To use them, list the file as a table of diagnoses too, with codes: {cells.name} in its columns"
        effect = "children whose only well-child code is there are excluded"
        yield Unread(_warning(cells, effect, remedy), "codes", events[found[cells.codes]])


def unread_concepts(file: RawTable, table: Encounters, events: pd.DataFrame) -> Iterator[Unread]:
    """The rows of a long file that only `"*"` calls other, though their units and values are a child's size."""
    if (kinds := measures_of(file)) is None:
        return
    other = np.asarray(kinds == "other") & events["age_days"].between(0, who.LAST_DAY).to_numpy()
    file, events = file.take(other), events[other]
    cells, ages = file.columns["measure"], events["age_days"].to_numpy()
    listed = {"other", *(label_key(own) for group in table.labels.get("measure", {}).values() for own in group)}
    values, units = _numbers(file.columns["value"]), row_units(file, "unit")
    for measure in MEASURES:
        unitless = TO_METRIC[measure][getattr(table, f"{measure}_unit")]
        metric = values * np.append(factors(measure), unitless)[units]
        sized = np.flatnonzero(metric > 0)
        for code, at in pd.Series(sized).groupby(cells.codes[sized]):
            key, rows = label_key(cells.texts[code]), at.to_numpy()
            if key in listed or off_the_chart(measure, ages[rows], metric[rows]) > _ON_THE_CHART_Z:
                continue
            if np.mean(units[rows] < 0) > 0.5 and not _grows(ages[rows], metric[rows]):
                continue
            is_concept = holds_concepts(cells) and key.isdigit()
            shown = f"concept {key}" if is_concept else name_labels([cells.texts[code]])
            text = (
                f"{cells.where}: the rows of {shown} are not read, though their values are those of a child's "
                f"{measure}. If they are, list it with the others under "
                f"{f'omop.{measure}' if is_concept else f'labels.measure.{measure}'}."
            )
            about = key if is_concept else shown.strip('"')
            yield Unread(warning("unread_concept", about, text), measure, events.iloc[rows])


def _grows(ages: Vector, values: Vector) -> bool:
    """Without a unit, a pulse or a haemoglobin has the size of a length or a weight. It does not follow age."""
    return len(np.unique(ages)) >= FEWEST_FOR_A_MEDIAN and np.ptp(values) > 0 and np.corrcoef(ages, values)[0, 1] > 0.7


def still_unread(doubts: list[Unread], measurements: pd.DataFrame, codes: pd.DataFrame) -> list[str]:
    """The doubts whose rows give some child, or some day, what no other row does."""

    def stands(doubt: Unread) -> bool:
        if doubt.rows is None:
            return True
        if doubt.gives == "codes":  # without any codes, either the rule is off or it stops the study
            seen = codes["id"][_well_child(codes["codes"])] if len(codes) else doubt.rows["id"]
            return not doubt.rows["id"].isin(seen.unique()).all()
        have = measurements[(measurements["measure"] == doubt.gives) & measurements["recorded"].notna()]
        young = doubt.rows[doubt.rows["age_days"].between(0, _LAST_DAY_USED)]
        return np.sum(~_days(young).isin(_days(have))) >= np.clip(len(young), 1, FEWEST_FOR_A_MEDIAN)

    return [doubt.text for doubt in doubts if stands(doubt)]


def _days(rows: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([rows["id"], rows["age_days"].round()])
