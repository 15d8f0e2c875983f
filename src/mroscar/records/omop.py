"""The conventions of OMOP and PEDSnet that a mapping of columns cannot express."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mroscar.base.doubts import warning
from mroscar.base.labels import ANY_OTHER, label_key
from mroscar.growth.units import unit_of
from mroscar.records.shares import COMMON
from mroscar.study.files import Dialect
from mroscar.study.omop import is_table_name
from mroscar.tables.cells import Cells, RawTable

UNIT_TEXT = "unit_source_value"
_METRES = ["9546"]
_PEDSNET_NO_SEX = ["44814650", "44814653", "44814649", "44814664"]
_OTHER_HEIGHT = "3035463"
_NO_UNIT = ("0", "ni", "unk", "unknown", "none", "no matching concept", "no information")
_NO_PART = re.compile(r"(?i)old|bak|backup|copy|orig|prev|te?mp|lab|organism|relation|deriv")


def is_omop(table: Dialect) -> bool:
    mapped = (table.columns.get("sex"), table.columns.get("measure"))
    return bool({"gender_concept_id", "measurement_concept_id"} & set(mapped))


def holds_concepts(cells: Cells) -> bool:
    """A concept's number may be shown, unlike other long numbers."""
    return cells.name.lower().endswith("concept_id")


def unread_files(paths: Sequence[str]) -> list[str]:
    """A backup or a checksum gets a note. Any other may hold rows that the study needs."""
    notes = []
    for path in paths:
        name, text = Path(path).name, f"{path} is not read. If it is part of a table, number it."
        notes.append(warning("unread_file", name, text) if is_table_name(name) and not _NO_PART.search(name) else text)
    return notes


def by_convention(files: list[RawTable]) -> list[RawTable]:
    """The files of the person or the measurement table."""
    files = [
        _with_unit_texts(_also(_also(file, "sex", "unknown", _PEDSNET_NO_SEX), "unit", "m", _METRES)) for file in files
    ]
    measured = [file for file in files if "measure" in file.columns]
    concepts = {label_key(text) for file in measured for text in file.columns["measure"].texts}
    if _OTHER_HEIGHT in concepts and concepts.isdisjoint(
        measured[0].dialect.labels.get("measure", {}).get("length", ())
    ):
        measured[0].notes.append(
            f"{measured[0].columns['measure'].where}: lengths are read from concept {_OTHER_HEIGHT}."
        )
        return [_also(file, "measure", "length", [_OTHER_HEIGHT]) for file in files]
    return files


def _also(file: RawTable, column: str, label: str, concepts: Sequence[str]) -> RawTable:
    """With more concepts under a label, unless the study gives them a meaning."""
    labels = {own.lower(): spellings for own, spellings in file.dialect.labels.get(column, {}).items()}
    claimed = {spelling for spellings in labels.values() for spelling in spellings}
    if column not in file.columns or (ANY_OTHER in claimed and column != "measure"):
        return file
    labels[label] = [*labels.get(label, ()), *(concept for concept in concepts if concept not in claimed)]
    return replace(file, dialect=file.dialect.model_copy(update={"labels": file.dialect.labels | {column: labels}}))


def _with_unit_texts(file: RawTable) -> RawTable:
    """Where the unit's concept is 0 or null, the site's own text stands in for it.

    A text that we do not know is a stray unit if it is rare. A common one is more likely the site's word for the
    table's unit, and the values are then checked against that.
    """
    if not {"measure", "unit", UNIT_TEXT} <= set(file.columns):
        return file
    concepts, source = file.columns["unit"], file.columns[UNIT_TEXT]
    listed = {label_key(own) for spellings in file.dialect.labels.get("unit", {}).values() for own in spellings}
    keys = source.texts.map(label_key)
    units = keys.map(lambda key: key if key in listed else unit_of(key)).astype("str")
    unmapped = concepts.marked_missing() | (concepts.texts.map(label_key) == "0").to_numpy()
    stated = unmapped[concepts.codes] & ~(source.marked_missing() | keys.isin(_NO_UNIT).to_numpy())[source.codes]
    if not stated.any():
        return file
    measure = file.columns["measure"].codes.astype(np.int64)
    pair = pd.factorize(measure * len(keys) + source.codes)[0]
    rare = np.bincount(pair)[pair] <= np.maximum(1, COMMON * np.bincount(measure)[measure])
    stated &= units.notna().to_numpy()[source.codes] | rare
    texts = pd.concat([concepts.texts, units.fillna(source.texts)], ignore_index=True)
    codes = np.where(stated, len(concepts.texts) + source.codes.astype(np.int64), concepts.codes)
    return replace(file, columns=file.columns | {"unit": replace(concepts, texts=texts, codes=codes, stored=None)})
