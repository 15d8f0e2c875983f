"""Typed values as the cells that a text file would have."""

import datetime
import importlib
from collections.abc import Mapping
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mroscar.base.arrays import Vector
from mroscar.base.errors import InputError
from mroscar.tables.cells import Cells

_DAYS_SHOWN = (-719_162, 2_932_896)  # the years 1 to 9999


def reader_package(name: str, path: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(f"{path}: reading it needs {name}; install mroscar's `formats` extra.") from None


def cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, datetime.date):
        return "" if pd.isna(value) else value.isoformat()[:10]
    return "" if pd.isna(value) else str(value)


def as_text(values: pa.ChunkedArray | pa.Array) -> pa.ChunkedArray | pa.Array:
    """Text that reads back to exactly the same values."""
    kind = values.type
    if pa.types.is_dictionary(kind):
        return as_text(values.cast(kind.value_type))
    if pa.types.is_decimal(kind):  # 8507.0000000000 and 0E-10 are the codes 8507 and 0
        return pc.replace_substring_regex(values.cast(pa.large_string()), r"^(0)E-\d+$|\.0+$|(\.\d*[1-9])0+$", r"\1\2")
    if pa.types.is_timestamp(kind):
        days = pc.local_timestamp(values).cast(pa.date32(), safe=False)
        timed = kind.tz in ("UTC", "Etc/UTC", "GMT", "+00:00") and pc.any(pc.not_equal(pc.hour(values), 0)).as_py()
        values = values.cast(pa.timestamp("s", "UTC"), safe=False) if timed else days  # see `time_zone`
    elif pa.types.is_duration(kind):
        values = pc.divide(values.cast(pa.duration("s"), safe=False).cast(pa.int64()), 86_400.0)
    elif pa.types.is_floating(kind):
        values = pc.if_else(pc.is_nan(values), None, values)
        whole = pc.and_(pc.equal(pc.floor(values), values), pc.less(pc.abs(values), 2.0**53))
        if pc.all(whole).as_py():
            values = values.cast(pa.int64())
    elif pa.types.is_list(kind) or pa.types.is_large_list(kind):
        values = pc.binary_join(values.cast(pa.list_(pa.string())), ";")
    return values.cast(pa.large_string())


def as_dates(days: Vector) -> pd.Series:
    """From days since 1970. One beyond the calendar stops at its end, and so is refused by its row."""
    whole = pa.array(np.floor(np.clip(days, *_DAYS_SHOWN)), from_pandas=True).cast(pa.int32())
    return pd.Series(whole.cast(pa.date32()).cast(pa.string()), dtype="str")


def typed_cells(path: str, name: str, values: pd.Series, labels: Mapping) -> Cells:
    """`labels` are the file's own, by the values that they stand for."""
    array = pa.array(values.map(cell_text) if values.dtype == object else values, from_pandas=True)
    cells = Cells.of(path, name, as_text(array), np.arange(1, len(values) + 1, dtype=np.int32))
    known = {cell_text(code): text.strip() for code, text in labels.items()}
    return replace(cells, texts=cells.texts.replace(known), stored=cells.texts) if known else cells
