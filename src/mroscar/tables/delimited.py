"""Delimited text, however it was saved. PyArrow does the parsing."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from mroscar.base import limits
from mroscar.base.arrays import Mask
from mroscar.base.decoding import decode, decode_loosely
from mroscar.base.errors import Faults, InputError, name_rows
from mroscar.study.files import Dialect
from mroscar.tables.cells import Cells, RawTable
from mroscar.tables.content import Content, check_format
from mroscar.tables.header import LAST_ROWS, LINES_SEARCHED, Wanted, check_not_totals

_BLOCK_BYTES = 2**22
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n|$)")


class _Layout(NamedTuple):
    delimiter: str
    header: list[str]
    header_row: int
    body_start: int
    width: int


def read_delimited(content: Content, dialect: Dialect, wanted: Wanted) -> RawTable:
    path, data = content.path, content.read()
    check_format(data, path, content.suffix)
    try:
        decoded = decode(data, path, dialect.encoding)
    except InputError:
        # The bytes at fault may all be in columns that are not in use. A run of zeros, though, has replaced rows.
        with suppress(InputError):
            if b"\0" * 8 not in data:
                trial = replace(wanted, faults=Faults())
                table = _read_text(decode_loosely(data, dialect.encoding), None, path, dialect, trial)
                spoiled = any(cells.texts.str.contains("\ufffd").any() for cells in table.columns.values())
                if table.columns and not spoiled and not trial.faults.messages:
                    return table
        raise
    return _read_text(*decoded, path, dialect, wanted)


def _read_text(data: bytes, assumed: str | None, path: str, dialect: Dialect, wanted: Wanted) -> RawTable:
    stated = {"tab": "\t", "space": " "}.get(dialect.delimiter or "", dialect.delimiter)
    layout = _find_layout(data, path, stated or ",\t;|", wanted)
    named = wanted.score(layout.header)[0]
    if not stated and replace(wanted, optional=()).score(layout.header)[0] < len(set(wanted.required)):
        with suppress(InputError):
            stated = " " if wanted.score(_find_layout(data, path, " ", wanted).header)[0] > max(named, 1) else None
    if stated == " ":
        data = _single_spaced(data)
        layout = _find_layout(data, path, " ", wanted)
        if layout.width == len(layout.header) + 1 and data.startswith(b'"', layout.body_start):
            layout.header.insert(0, "")  # R's write.table gives its row names no header
    positions = wanted.positions(layout.header, path)
    rows, cells = _read_body(data, path, layout, positions)
    columns = {name: Cells.of(path, layout.header[at], cells.pop(name), rows) for name, at in positions.items()}
    notes = [f"{path} is not UTF-8, and was read as {assumed}. If accents look wrong, set its encoding."]
    accented = assumed and not all(column.texts.str.isascii().all() for column in columns.values())
    usual = None if layout.delimiter == ";" else "point"
    return RawTable(path, rows, columns, dialect, usual, notes if accented else [])


def _single_spaced(data: bytes) -> bytes:
    """Columns that are lined up with runs of spaces, as cells with one space between."""
    data = re.sub(rb'("[^"\r\n]*")|( ) +', rb"\1\2", data)
    return re.sub(rb"(?<![^\r\n]) | (?![^\r\n])", b"", data)


def _first_records(data: bytes, delimiter: str) -> list[tuple[list[str], int]]:
    """The first few records, each with the offset at which it ends."""
    end = 0

    def lines() -> Iterator[str]:
        nonlocal end
        for line in _LINE.finditer(data, 0, _BLOCK_BYTES):
            end = line.end()
            yield line[0].decode(errors="replace")

    records = []
    try:
        for record in islice(csv.reader(lines(), delimiter=delimiter, skipinitialspace=True), LINES_SEARCHED):
            records.append((record, end))
    except csv.Error:
        pass  # an over-long cell, which reading the body reports
    return records


def _find_layout(data: bytes, path: str, delimiters: str, wanted: Wanted) -> _Layout:
    """The delimiter and row that yield most of the wanted names."""
    best, best_score = None, (0, -1)
    for delimiter in delimiters:
        records = _first_records(data, delimiter)
        for at, (record, end) in enumerate(records):
            if any(record) and (score := wanted.score(record)) > best_score:
                following = next((cells for cells, _ in records[at + 1 :] if any(cells)), record)
                while len(record) > len(following) and not record[-1].strip():
                    record.pop()
                width = max(len(record), len(following))
                best, best_score = _Layout(delimiter, record, at + 1, end, width), score
    if best is None:
        raise InputError(f"{path}: is empty, or has no header row.")
    return best


def _read_body(
    data: bytes, path: str, layout: _Layout, positions: dict[str, int]
) -> tuple[np.ndarray, dict[str, pa.ChunkedArray]]:
    skipped: dict[int, bool] = {}  # rows with another number of cells, and whether they held anything

    def skip(row: arrow_csv.InvalidRow) -> str:
        skipped[row.number] = bool(row.text.strip(f' \t"{layout.delimiter}'))
        return "skip"

    kept: dict[str, list[pa.Array]] = {name: [] for name in positions}
    padded = layout.delimiter == " " or f"{layout.delimiter} ".encode() in data[: layout.body_start]
    last: list[list[str]] = []
    flags = [np.zeros((3, 0), bool)]
    for batch in _batches(data, path, layout, skip):
        empty = _empty(batch.columns, len(batch))
        overflows = ~_empty(batch.columns[len(layout.header) :], len(batch))
        flags.append(np.array([empty, overflows, _swallows_rows(batch, layout, padded)]))
        last += [[column[at].as_py() for column in batch.columns] for at in np.flatnonzero(~empty)[-LAST_ROWS:]]
        for name, at in positions.items():
            kept[name].append(batch.column(at).filter(~empty))
    empty, overflows, swallows = np.concatenate(flags, axis=1)
    numbered = np.ones(len(empty) + len(skipped), bool)
    numbered[[number - 1 for number in skipped]] = False
    rows = (np.flatnonzero(numbered) + 1 + layout.header_row).astype(np.int32)
    if swallows.any():
        raise InputError(f"{path}, {name_rows(rows[swallows])}: a quotation mark opens and is not closed.")
    ragged = [number + layout.header_row for number, filled in skipped.items() if filled]
    if overflows.any() or ragged:
        raise InputError(
            f"{path}, {name_rows(rows[overflows] if overflows.any() else ragged)}: the number of cells is "
            f"not the header's {len(layout.header)}. Look for a footer, a file cut short, a stray quotation "
            f"mark, or a {layout.delimiter!r} inside a cell that is not in quotes."
        )
    for cells, row in zip(last[-LAST_ROWS:], rows[~empty][-LAST_ROWS:], strict=True):
        check_not_totals(cells, path, row)
    return rows[~empty], {name: pa.chunked_array(parts, pa.string()) for name, parts in kept.items()}


def _batches(data: bytes, path: str, layout: _Layout, skip: object) -> Iterator[pa.RecordBatch]:
    if layout.body_start >= len(data):
        return
    names = [str(at) for at in range(layout.width)]
    try:
        yield from arrow_csv.open_csv(
            pa.BufferReader(pa.py_buffer(data).slice(layout.body_start)),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK_BYTES),
            arrow_csv.ParseOptions(
                delimiter=layout.delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=skip,
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        raise InputError(
            f"{path}: a row runs on far past the limit of {limits.CELL_CHARACTERS:,} characters a cell. "
            "Look for a quotation mark that is not closed."
        ) from None


def _empty(columns: list[pa.Array], size: int) -> Mask:
    empty = np.ones(size, bool)
    for column in columns:
        if not empty.any():
            break
        empty &= pc.equal(pc.utf8_trim_whitespace(column), "").to_numpy(zero_copy_only=False)
    return empty


def _swallows_rows(batch: pa.RecordBatch, layout: _Layout, padded: bool) -> Mask:
    """Whether a cell holds what looks like a whole further row. Unless cells are `padded`, `, ` is prose."""
    row = rf"[\r\n](?:[^\r\n]*?{re.escape(layout.delimiter)}){{{min(max(layout.width - 1, 1), 50)}}}"
    found = np.zeros(len(batch), bool)
    for column in batch.columns:
        text = (column.buffers()[2] or pa.py_buffer(b"")).to_pybytes()
        if b"\n" in text or b"\r" in text:
            cells = (
                column if padded else pc.replace_substring_regex(column, rf"{re.escape(layout.delimiter)} (\pL)", r"\1")
            )
            found |= pc.match_substring_regex(cells, row).to_numpy(zero_copy_only=False)
    return found
