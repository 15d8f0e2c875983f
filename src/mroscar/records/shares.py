"""How much of a source a doubt is about."""

import math

from mroscar.base.doubts import warning

COMMON = 0.03
"""A fault that is more common than this is the file's, or the study's, and no slip at a visit."""


def roughly(share: float) -> str:
    """Notes reach the report, where an exact share would give back a small count."""
    return "under 5%" if share < 0.05 else "all" if share == 1 else f"at least {math.floor(share * 20) / 20:.0%}"


def warning_if_common(share: float, kind: str, about: str, text: str) -> list[str]:
    """A note if it is rare, and nothing if it never happens."""
    return [warning(kind, about, text)] if share > COMMON else [text] * bool(share > 0)
