"""Fingerprints of files, and of the code that a step runs."""

import hashlib
import os
import re
from functools import cache, lru_cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *from (mroscar[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_FOR_TYPES_ONLY = re.compile(r"^if TYPE_CHECKING:\n(?:(?: .*)?\n)*", re.MULTILINE)


def file_hash(path: str | Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@lru_cache(1024)
def _hash_while_unchanged(path: str, state: tuple[int, ...]) -> str:
    return file_hash(path)


def fingerprint(path: str | Path) -> str | None:
    """As `file_hash`, but a file that many jobs read is hashed once. None if it is not there."""
    try:
        stat = os.stat(path)
        return _hash_while_unchanged(str(path), (stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns))
    except OSError:
        return None


def _source_of(module: str) -> Path | None:
    path = _PACKAGE.joinpath(*module.split(".")[1:])
    return next((file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None)


@cache
def _uses(source: Path) -> frozenset[Path]:
    """The package's modules that a file imports, and the data files beside it that it names."""
    text = _FOR_TYPES_ONLY.sub("", source.read_text(encoding="utf-8"))
    modules = [
        candidate
        for module, names in _IMPORT.findall(text)
        for candidate in (module, *(f"{module}.{name}" for name in re.findall(r"\w+", names)))
    ]
    data = (file for file in source.parent.iterdir() if file.suffix != ".py" and f'"{file.name}"' in text)
    return frozenset({*filter(None, map(_source_of, modules)), *(file for file in data if file.is_file())})


def code_files(module: str) -> list[Path]:
    found: set[Path] = set()
    waiting = list(filter(None, [_source_of(module)]))
    while waiting:
        if (source := waiting.pop()) not in found and source != _PACKAGE / "__init__.py":
            found.add(source)
            waiting += _uses(source)
    return sorted(found)


@cache
def code_hash(module: str) -> str:
    """Changes when the module does, or anything in the package that it uses."""
    listing = "".join(f"{file.relative_to(_PACKAGE).as_posix()} {file_hash(file)}\n" for file in code_files(module))
    return hashlib.sha256(listing.encode()).hexdigest()
