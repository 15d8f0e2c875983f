"""Doubts about input that is possible, but may not mean what it seems to.

Every doubt is a line of text, so that it travels in a list of notes and in an artifact's provenance. One that could
change the answer is made by `warning`, and any other is a note.
"""

import re
from collections.abc import Collection, Iterable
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
    accepted: bool = False

    @property
    def stands(self) -> bool:
        """Whether it is a warning that no one has accepted."""
        return bool(self.key) and not self.accepted

    def line(self) -> str:
        if self.key is None:
            return self.text
        return f"{'Accepted warning' if self.accepted else 'Warning'}: {self.text} [{self.key}]"


def doubts_in(lines: Iterable[str], accepted: Collection[str] = ()) -> list[Doubt]:
    """Each once, with the warnings that stand first."""
    doubts = []
    for line in dict.fromkeys(lines):
        found = _WARNING.fullmatch(line)
        doubts.append(Doubt(found[1], found[2], found[2] in accepted) if found else Doubt(line))
    keys = {doubt.key for doubt in doubts}
    doubts += [
        Doubt(f'accept_warnings lists "{key}", but there is no such warning.') for key in accepted if key not in keys
    ]
    return sorted(doubts, key=lambda doubt: not doubt.stands)
