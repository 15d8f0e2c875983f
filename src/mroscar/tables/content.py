"""What a file holds, once it is out of its archive or compression."""

import io
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from mroscar.base.decoding import check_expansion, read_bytes, unpacked
from mroscar.base.errors import InputError, name_labels
from mroscar.study.files import sas_catalog

_COMPRESSED = (".gz", ".bz2", ".xz")
_NO_TABLE = re.compile(r"(?i)(?:^|/)(?:\.|__MACOSX|readme|licen[sc]e)|/$|\.(?:pdf|docx?|md|html?|sas7bcat|sas|do|r)$")
_JSON = rb"(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"
_NOT_READ = {
    "FHIR JSON or NDJSON": _JSON + rb'(?=").*"resourceType"\s*:',
    "JSON": _JSON + rb'"[^"]*"\s*:|\s*\[\s*\[\s*["\d]',
    "HTML": rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:!doctype html|html|table)[\s>]",
    "XML": rb"(?:\xef\xbb\xbf)?\s*<(?:\?xml|[\w:]+ xmlns|[\w:]+>\s*<)",
    "HL7 version 2": rb"[MFB][SH][HS]\|\^~",
    "SQLite": rb"SQLite format 3",
    "DuckDB": rb".{8}DUCK.\0",
    "Access": rb"\0\x01\0\0Standard (?:Jet|ACE)",
    "Feather (Arrow)": rb"ARROW1\0|FEA1",
    "PDF": rb"%PDF-",
    "Python pickle": rb"\x80[\x02-\x05]",
    "NumPy": rb"\x93NUMPY",
    "HDF5": rb"\x89HDF",
    "MATLAB": rb"MATLAB \d\.\d MAT",
    "ORC": rb"ORC[\0-\x08\x0b-\x0c\x0e-\x1f]|ORC\n[\0-\x1f]",
    "Avro": rb"Obj\x01",
    "SAS CPORT": rb"\*\*COMPRESSED\*\*",
    "tar": rb".{257}ustar[\0 ]",
    "7z": rb"7z\xbc\xaf",
    "RAR": rb"Rar!\x1a",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "image": rb"\x89PNG|\xff\xd8\xff",
}
_MISNAMED = {
    ".parquet": rb"PAR1\x15",
    ".xlsx or .zip": rb"PK\x03\x04",
    ".sav": rb"\$FL[23]",
    ".dta": rb"<stata_dta>",
    ".xpt": rb"HEADER RECORD\*{7}",
    ".rda": rb"RD[ABX][23]\n",
    ".rds": rb"X\n\0\0\0",
}


@dataclass(frozen=True)
class Content:
    path: str
    suffix: str
    """Of the table itself, such as `.xpt` for `adsl.xpt.gz`."""
    data: bytes | None = None
    """Held in memory, so that no copy of a patient's data is left on disk. None for a file that is read in place."""
    catalog: bytes | None = None
    """SAS's value labels."""

    def open(self) -> IO[bytes]:
        return open(self.path, "rb") if self.data is None else io.BytesIO(self.data)

    def read(self) -> bytes:
        with self.open() as stream:
            return unpacked(stream, self.path)


def content_of(path: str, member: str | None) -> Content:
    """`member` chooses among the tables of a zip file."""
    file = Path(path.lower())
    if file.suffix == ".zip":
        return _from_zip(path, member)
    if file.suffix in _COMPRESSED:
        return Content(path, Path(file.stem).suffix, read_bytes(path))
    catalog = sas_catalog(path)
    return Content(path, file.suffix, catalog=read_bytes(catalog) if catalog else None)


def _from_zip(path: str, member: str | None) -> Content:
    with zipfile.ZipFile(path) as archive:

        def read(name: str) -> bytes:
            check_expansion(archive.getinfo(name).file_size, path)
            with archive.open(name) as packed:  # which gives no more than the size that it states
                return unpacked(io.BytesIO(packed.read(archive.getinfo(name).file_size)), path)

        names = archive.namelist()
        tables = [name for name in names if not _NO_TABLE.search(name)]
        tables = [name for name in tables if member in (name, PurePosixPath(name).name)] or tables
        if len(tables) != 1:
            advice = (
                f"Set the table's sheet to one of them: {name_labels(tables)}." if tables else "Is it the right file?"
            )
            raise InputError(f"{path}: holds {len(tables):,} files that may be tables. {advice}")
        table = PurePosixPath(tables[0])
        beside = (str(table.with_suffix(".sas7bcat")), str(table.with_name("formats.sas7bcat")))
        catalog = next((read(name) for name in beside if name in names and table.suffix.lower() == ".sas7bdat"), None)
        return Content(path, table.suffix.lower(), read(tables[0]), catalog)


def check_format(head: bytes, path: str, suffix: str) -> None:
    """Name the format of a file that its first bytes show to be something else than was expected."""
    head = head[:4096]
    for suffixes, mark in _MISNAMED.items():
        if re.match(mark, head):
            if suffix in suffixes.split() or suffix in (".xlsm", ".xlsb", ".ods", ".zsav", ".pq", ".rdata"):
                return
            raise InputError(f"{path}: its content is not what its name says. It looks like a {suffixes} file.")
    for name, mark in _NOT_READ.items():
        if re.match(mark, head, re.DOTALL):
            raise InputError(
                f"{path}: is in {name} format, which mroscar does not read. Export the table as CSV or Parquet."
            )
