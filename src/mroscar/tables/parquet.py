"""A Parquet file, or a folder of parts as Spark and Hive write them."""

from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mroscar.base.decoding import check_expansion
from mroscar.base.errors import InputError, quoted
from mroscar.study.files import Dialect, data_files, parquet_parts
from mroscar.tables.cells import Cells, RawTable
from mroscar.tables.content import Content
from mroscar.tables.header import Wanted, header_key
from mroscar.tables.typed import as_text

_Part = tuple[int, dict[str, tuple[str, pa.ChunkedArray]]]


def read_parquet(content: Content, dialect: Dialect, wanted: Wanted) -> RawTable:
    return _table(content.path, [_part(content, wanted)], dialect)


def read_folder(folder: str, dialect: Dialect, wanted: Wanted) -> RawTable:
    """One table, whose rows are numbered through the parts in the order of their names."""
    if any(Path(folder, log).is_dir() for log in ("_delta_log", ".hoodie", "metadata")):
        raise InputError(
            f"{folder}: is a Delta, Hudi or Iceberg table, whose parts include deleted rows. Export it as one file."
        )
    paths, parts = parquet_parts(folder), list[_Part]()
    for path in paths:
        try:
            parts.append(_part(Content(path, ".parquet"), wanted))
        except (pa.ArrowException, OSError):
            raise InputError(f"{path}: cannot be read as a part of a Parquet table. It may be damaged.") from None
        if differing := parts[0][1].keys() ^ parts[-1][1].keys():
            raise InputError(f"{path}: its columns differ from those of {paths[0]}, in {quoted(sorted(differing))}.")
    notes = [f"{folder} has files that are not Parquet, and are not read."] * (len(data_files(folder)) > len(paths))
    return replace(_table(folder, parts, dialect), notes=notes)


def _partitions(path: str) -> dict[str, str]:
    """The columns that folders such as `site=north` stand for."""
    pairs = (name.split("=", 1) for name in Path(path).parent.parts if "=" in name)
    return {unquote(key): unquote(value).replace("__HIVE_DEFAULT_PARTITION__", "") for key, value in pairs}


def _part(content: Content, wanted: Wanted) -> _Part:
    with content.open() as stream:
        file = pq.ParquetFile(stream)
        names, size = file.schema_arrow.names, file.metadata.num_rows
        stored = set(map(header_key, names))
        fixed = {key: value for key, value in _partitions(content.path).items() if header_key(key) not in stored}
        header = [*names, *fixed]
        found = {name: header[at] for name, at in wanted.positions(header, content.path).items()}
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        chunks = (group.column(at) for group in groups for at in range(group.num_columns))
        tops = {own.split(".")[0] for own in found.values()}
        used = sum(chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema.split(".")[0] in tops)
        check_expansion(max(used, size), content.path)

        def column(own: str) -> pa.ChunkedArray:
            values = pa.chunked_array([pa.repeat(fixed[own], size)]) if own in fixed else file.read([own]).column(0)
            return as_text(values)

        return size, {name: (own, column(own)) for name, own in found.items()}


def _table(path: str, parts: list[_Part], dialect: Dialect) -> RawTable:
    rows = np.arange(1, sum(size for size, _ in parts) + 1, dtype=np.int32)
    columns = {}
    for name, (own, _) in parts[0][1].items():
        chunks = [chunk for _, part in parts for chunk in part[name][1].chunks]
        columns[name] = Cells.of(path, own, pa.chunked_array(chunks, pa.large_string()), rows)
    return RawTable(path, rows, columns, dialect)
