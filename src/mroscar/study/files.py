"""How a study file describes a table on disk."""

import codecs
import glob
import os
import zoneinfo
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from mroscar.base.errors import suggestion
from mroscar.study.base import Section, Text, Texts

ANY_OTHER = "*"


class Dialect(Section):
    """How to read a table's cells. Whatever is left out is detected."""

    sheet: Text | None = None
    """The worksheet of an Excel file."""
    encoding: Text | None = None
    """The character encoding of a text file, such as cp1250."""
    delimiter: Literal[",", ";", "|", "tab"] | None = None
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
            return name and codecs.lookup(name).name
        except LookupError:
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
    """Paths or patterns, relative to the working folder."""

    @model_validator(mode="before")
    @classmethod
    def _paths_alone(cls, value: Any) -> Any:
        return {"files": value} if isinstance(value, str | list) else value

    def paths(self) -> list[str]:
        """The files, with patterns expanded. A pattern that matches nothing is kept, to be reported."""
        found: list[str] = []
        for entry in map(os.path.expanduser, self.files):
            matches = [] if Path(entry).exists() else sorted(glob.glob(entry))
            found += [os.path.normpath(path) for path in matches or [entry]]
        return list(dict.fromkeys(found))


def sas_catalog(path: str) -> str | None:
    """The catalog of value labels beside a SAS file: its namesake, or formats.sas7bcat."""
    file = Path(path)
    candidates = (file.with_suffix(".sas7bcat"), file.with_name("formats.sas7bcat"))
    is_sas = file.suffix.lower() == ".sas7bdat"
    return next((str(catalog) for catalog in candidates if is_sas and catalog.is_file()), None)


def missing_file(path: str) -> str:
    file = Path(path)
    if file.is_dir():
        return f'{path}: is a folder. Name its files, or give a pattern such as "{file / "*.csv"}".'
    near = suggestion(file.name, os.listdir(file.parent)) if file.parent.is_dir() else ""
    return f"{path}: there is no such file. Paths are relative to the working folder.{near}"


def files_of(*tables: Any) -> list[str]:
    """The files of these tables or extracts, and the SAS catalogs beside them. A table may be None."""
    paths = [path for table in tables if table for path in table.paths()]
    return list(dict.fromkeys([*paths, *filter(None, map(sas_catalog, paths))]))
