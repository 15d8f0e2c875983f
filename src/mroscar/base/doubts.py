"""Doubts about input that is possible, but may not mean what it seems to.

Every doubt is a line of text, so that it travels in a list of notes and in an artifact's provenance. One that could
change the answer is made by `warning`, and any other is a note.
"""

import re
from dataclasses import dataclass

_WARNING = re.compile(r"Warning: (.*) \[([a-z_]+(?:: .*)?)\]", re.DOTALL)


def warning(kind: str, about: str | None, text: str) -> str:
    """`text` names the file, column, cause and remedy. The kind and what it is `about` are its key."""
    return f"Warning: {text} [{kind}: {about}]" if about else f"Warning: {text} [{kind}]"


@dataclass(frozen=True)
class Doubt:
    text: str
    key: str | None = None
    """What accepts a warning in the study file. A note has none."""


def doubt_in(line: str) -> Doubt:
    found = _WARNING.fullmatch(line)
    return Doubt(found[1], found[2]) if found else Doubt(line)
