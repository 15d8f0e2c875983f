"""From the bytes on disk to UTF-8."""

import bz2
import codecs
import gzip
import lzma
import os
import re
import zlib
from typing import IO, Any, NamedTuple

from mroscar.base import limits
from mroscar.base.errors import InputError

_PACKED: tuple[tuple[bytes, Any], ...] = (
    (rb"\x1f\x8b", gzip.open),
    (rb"BZh\d1AY&SY", bz2.open),
    (rb"\xfd7zXZ", lzma.open),
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text has an accent here and there. Runs of them, or a symbol inside a word, mean another code page.
_NOT_WESTERN = re.compile(r"[¡-ÿ]{4}|[A-Za-z][£¥¦§¨¯³¹¼½¾‡ˆ‰‹›ƒ„†•][A-Za-z]|[ÂÃ][¡-¿]")


class Decoded(NamedTuple):
    utf8: bytes
    assumed: str | None  # the code page, when nothing in the file said which


def check_expansion(unpacked: int, path: str) -> None:
    if unpacked > max(limits.EXPANSION_FLOOR, limits.EXPANSION_RATIO * os.path.getsize(path)):
        raise InputError(f"{path}: unpacks to over {limits.EXPANSION_RATIO} times its size, which is the limit.")


def read_bytes(path: str) -> bytes:
    """The file's content, unpacked if it is compressed."""
    with open(path, "rb") as file:
        return unpacked(file, path)


def unpacked(file: IO[bytes], path: str) -> bytes:
    head = file.read(10)
    file.seek(0)
    opener = next((opener for mark, opener in _PACKED if re.match(mark, head, re.DOTALL)), None)
    if opener is None:
        return file.read()
    parts, size = [], 0
    try:
        with opener(file) as stream:
            while part := stream.read(2**22):
                parts.append(part)
                check_expansion(size := size + len(part), path)
    except (EOFError, OSError, zlib.error, lzma.LZMAError):
        raise InputError(f"{path}: the compressed file is damaged or cut short.") from None
    return b"".join(parts)


def decode_loosely(data: bytes, encoding: str | None) -> bytes:
    """As UTF-8, with U+FFFD for each byte that `decode` would refuse."""
    return data.decode(encoding or "utf-8", "replace").lstrip("\ufeff").replace("\0", "\ufffd").encode()


def decode(data: bytes, path: str, encoding: str | None = None) -> Decoded:
    """A byte-order mark settles it; then the setting; then UTF-8; then Windows' Western code page."""
    head = data[:4096]
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if not (marked or encoding) and head.count(0) > len(head) // 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    stated = marked or encoding
    assumed = None
    if not stated and data.isascii():
        utf8 = data
    else:
        try:
            text = data.decode(stated or "utf-8")
        except UnicodeDecodeError as error:
            text, assumed = ("" if stated else data.decode("cp1252", "replace")), "cp1252"
            if stated or "\ufffd" in text or _NOT_WESTERN.search(text):
                line = data.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"{path}, line {line}: is not {stated or 'UTF-8 or Western European'} text. Save it as "
                    "UTF-8, or set the table's encoding (such as cp1250 or cp1251)."
                ) from None
        utf8 = text.lstrip("\ufeff").encode()
    if b"\0" in utf8:
        raise InputError(f"{path}: is not a text file, or is damaged: it holds zero bytes.")
    return Decoded(utf8.removesuffix(b"\x1a"), assumed)
