"""How a study file describes a table on disk."""

import codecs
import glob
import os
import zoneinfo
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator, model_validator

from mroscar.base.errors import suggestion
from mroscar.study.base import Section, Text, Texts


class Dialect(Section):
    """How to read a table's cells. Whatever is left out is detected."""

    sheet: Text | None = None
    """The worksheet of an Excel file, the file in a zip archive, or the data frame in an .rda file."""
    encoding: Text | None = None
    """The character encoding of a text file, such as cp1250."""
    delimiter: Literal[",", ";", "|", "tab", "space"] | None = None
    """What separates the cells of a text file."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """How to read dates such as 03/04/2021."""
    time_zone: Text | None = None
    """Where the times of raw extracts that are stamped in UTC took place, such as America/Chicago."""
    missing_values: Texts | dict[Text, Texts] = []
    """Cells that mean "missing": one list, or a list for each of the file's columns."""
    columns: dict[Text, Text] = {}
    """The study's name for a column: the file's name for it."""
    labels: dict[Text, dict[Text, Texts]] = {}
    """For a column, each of the study's labels: the file's labels for it. "*" stands for all others."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "".encode(name or "utf-8")  # base64 is a codec too
            return name and codecs.lookup(name).name
        except (LookupError, ValueError):
            raise ValueError(f'"{name}" is not an encoding; try utf-8, utf-16 or cp1252') from None

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None and name not in zoneinfo.available_timezones():
            raise ValueError(f'"{name}" is not a time zone, such as America/Chicago or UTC')
        return name


class TableFiles(Dialect):
    """One table, in one file or several."""

    files: Texts = Field(min_length=1)
    """Paths, patterns or folders of Parquet parts, relative to the working folder."""
    where: dict[Text, Annotated[Texts, Field(min_length=1)]] = {}
    """The rows to read. For some of the file's own columns, the values to keep; all must hold."""

    @field_validator("files")
    @classmethod
    def _possible_paths(cls, paths: list[str]) -> list[str]:
        for path in map(os.fsencode, paths):
            if not path or b"\0" in path or len(path) > 4000 or max(map(len, path.split(b"/"))) > 255:
                raise ValueError("a path is empty, is too long or holds a control character")
        return paths

    @model_validator(mode="before")
    @classmethod
    def _paths_alone(cls, value: Any) -> Any:
        return {"files": value} if isinstance(value, str | list) else value

    def entries(self) -> list[str]:
        """The files and folders, with patterns expanded. A pattern that matches nothing is kept, to be reported."""
        found: list[str] = []
        for entry in map(os.path.expanduser, self.files):
            matches = [] if Path(entry).exists() else sorted(glob.glob(entry))
            found += [os.path.normpath(path) for path in matches or [entry]]
        return list(dict.fromkeys(found))

    def paths(self) -> list[str]:
        """The files, with each folder's parts in its place."""
        return list(dict.fromkeys(path for entry in self.entries() for path in parquet_parts(entry) or [entry]))


class JoinedTables(TableFiles):
    """An analysis-ready table, which says who the people are, and others that add columns to it."""

    join: Annotated[list[TableFiles], BeforeValidator(lambda value: value if isinstance(value, list) else [value])] = []
    """Further tables of the same people, matched by the source's id."""

    def paths(self) -> list[str]:
        return list(dict.fromkeys([*super().paths(), *(path for table in self.join for path in table.paths())]))


def data_files(folder: str) -> list[str]:
    """All that a folder holds, but for what Spark and Hive pass over, such as `_SUCCESS` and `.part-0.crc`."""
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if "=" in name or name[0] not in "._"]
        found += [os.path.join(parent, name) for name in names if name[0] not in "._"]
    return sorted(found)


def parquet_parts(folder: str) -> list[str]:
    """Hive's parts have no suffix."""
    return [path for path in data_files(folder) if Path(path).suffix.lower() in (".parquet", ".parq", ".pq", "")]


def sas_catalog(path: str) -> str | None:
    """The catalog of value labels beside a SAS file: its namesake, or formats.sas7bcat."""
    file = Path(path)
    candidates = (file.with_suffix(".sas7bcat"), file.with_name("formats.sas7bcat"))
    is_sas = file.suffix.lower() == ".sas7bdat"
    return next((str(catalog) for catalog in candidates if is_sas and catalog.is_file()), None)


def missing_file(path: str) -> str:
    file = Path(path)
    if file.is_dir():
        return (
            f'{path}: is a folder with no Parquet parts. Name its files, or give a pattern such as "{file / "*.csv"}".'
        )
    near = suggestion(file.name, os.listdir(file.parent)) if file.parent.is_dir() else ""
    return f"{path}: there is no such file. Paths are relative to the working folder.{near}"


def files_of(*tables: Any) -> list[str]:
    """The files of these tables or extracts, and the SAS catalogs beside them. A table may be None."""
    paths = [path for table in tables if table for path in table.paths()]
    return list(dict.fromkeys([*paths, *filter(None, map(sas_catalog, paths))]))
