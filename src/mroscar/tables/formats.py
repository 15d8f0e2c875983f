"""Parquet, Excel, SAS, Stata, SPSS and R files, brought to the same cells as a text file."""

import datetime
import importlib
import re
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mroscar.base import limits
from mroscar.base.decoding import check_expansion
from mroscar.base.errors import InputError, quoted, suggestion
from mroscar.study.files import Dialect, sas_catalog
from mroscar.tables.cells import Cells, RawTable
from mroscar.tables.header import LAST_ROWS, LINES_SEARCHED, Wanted, check_not_totals, header_key
from mroscar.tables.rds import load_rds

Reader = Callable[[str, Dialect, Wanted], RawTable]


def _reader_package(name: str, path: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(f"{path}: reading it needs {name}; install mroscar's `formats` extra.") from None


def _cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, datetime.date):
        return "" if pd.isna(value) else value.isoformat()[:10]
    return "" if pd.isna(value) else str(value)


def _as_text(values: pa.ChunkedArray | pa.Array) -> pa.ChunkedArray | pa.Array:
    """Typed values as text that reads back to exactly the same values."""
    kind = values.type
    if pa.types.is_dictionary(kind):
        return _as_text(values.cast(kind.value_type))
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


def _from_frame(
    frame: pd.DataFrame, path: str, dialect: Dialect, wanted: Wanted, labels: Mapping[str, Mapping]
) -> RawTable:
    rows = np.arange(1, len(frame) + 1, dtype=np.int32)
    columns = {}
    for name, at in wanted.positions([str(name) for name in frame.columns], path).items():
        values = frame.iloc[:, at]
        array = pa.array(values.map(_cell_text) if values.dtype == object else values, from_pandas=True)
        cells = Cells.of(path, str(values.name), _as_text(array), rows)
        if known := {_cell_text(code): text.strip() for code, text in labels.get(values.name, {}).items()}:
            cells = replace(cells, texts=cells.texts.replace(known), stored=cells.texts)
        columns[name] = cells
    return RawTable(path, rows, columns, dialect)


def read_parquet(path: str, dialect: Dialect, wanted: Wanted) -> RawTable:
    file = pq.ParquetFile(path)
    names = file.schema_arrow.names
    positions = wanted.positions(names, path)
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    check_expansion(max(sum(group.total_byte_size for group in groups), file.metadata.num_rows), path)
    rows = np.arange(1, file.metadata.num_rows + 1, dtype=np.int32)
    columns = {
        name: Cells.of(path, names[at], _as_text(file.read([names[at]]).column(0)), rows)
        for name, at in positions.items()
    }
    return RawTable(path, rows, columns, dialect)


def read_excel(path: str, dialect: Dialect, wanted: Wanted) -> RawTable:
    notes = []
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            check_expansion(sum(member.file_size for member in archive.infolist()), path)
            for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/sheet")):
                _check_sheet_size(xml := archive.read(name), path)
                notes += [f"{path} has error cells, such as #DIV/0!, which are read as missing."] * (b' t="e"' in xml)
    book = _reader_package("python_calamine", path).CalamineWorkbook.from_path(path)
    names = [name for name in book.sheet_names if header_key(dialect.sheet or name) == header_key(name)]
    if not names:
        near = suggestion(str(dialect.sheet), book.sheet_names)
        raise InputError(f'{path}: there is no sheet "{dialect.sheet}".{near}')
    grids = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    scores = {
        name: [wanted.score(list(map(_cell_text, row))) for row in grid[:LINES_SEARCHED]] or [(0, 0)]
        for name, grid in grids.items()
    }
    sheet = max(names, key=lambda name: max(scores[name]))
    rivals = [name for name in names if max(scores[name])[0] == max(scores[sheet])[0] > 0]
    if len(rivals) > 1:
        raise InputError(f"{path}: the sheets {quoted(rivals)} all fit. Set the table's sheet.")
    grid, top = grids[sheet] or [[]], scores[sheet].index(max(scores[sheet]))
    filled = [at for at in range(top + 1, len(grid)) if any(str(cell).strip() for cell in grid[at])]
    rows = np.array(filled, dtype=np.int32) + 1
    for at in filled[-LAST_ROWS:]:
        check_not_totals(list(map(_cell_text, grid[at])), path, at + 1)
    columns = {
        name: Cells.of(
            path,
            _cell_text(grid[top][at]),
            pa.array([_cell_text(grid[row][at]) for row in filled], pa.string()),
            rows,
        )
        for name, at in wanted.positions(list(map(_cell_text, grid[top])), path).items()
    }
    return RawTable(path, rows, columns, dialect, notes=notes)


def _check_sheet_size(xml: bytes, path: str) -> None:
    """The reader lays out a sheet's whole rectangle, so one stray cell far away would fill memory."""
    filled = re.findall(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>', xml)
    letters = max({column for column, _ in filled}, key=lambda text: (len(text), text), default=b"")
    width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    if filled and width * int(filled[-1][1]) > limits.SHEET_CELLS:
        raise InputError(f"{path}: a sheet spans over {limits.SHEET_CELLS:,} cells, which is the limit.")


def read_statistical(path: str, dialect: Dialect, wanted: Wanted) -> RawTable:
    """SAS, Stata and SPSS. A SAS file's value labels come from a catalog beside it."""
    pyreadstat = _reader_package("pyreadstat", path)
    file = Path(path)
    kind = {".zsav": "sav", ".xpt": "xport"}.get(file.suffix.lower(), file.suffix.lower()[1:])
    options = {"encoding": dialect.encoding} if dialect.encoding and kind != "por" else {}
    frame, meta = getattr(pyreadstat, f"read_{kind}")(path, **options)
    labels = meta.variable_value_labels
    if catalog := sas_catalog(path):
        formats = pyreadstat.read_sas7bcat(catalog)[1].value_labels
        labels = {name: formats[key] for name, key in meta.variable_to_label.items() if key in formats}
    return _from_frame(frame, path, dialect, wanted, labels)


def read_rds(path: str, dialect: Dialect, wanted: Wanted) -> RawTable:
    frame, labels = load_rds(path, _reader_package("rdata", path))
    return _from_frame(frame, path, dialect, wanted, labels)


READERS: dict[str, Reader] = {
    **dict.fromkeys((".parquet", ".pq"), read_parquet),
    **dict.fromkeys((".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"), read_excel),
    **dict.fromkeys((".sas7bdat", ".xpt", ".dta", ".sav", ".zsav", ".por"), read_statistical),
    ".rds": read_rds,
}
