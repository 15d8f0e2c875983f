"""Exact counts in notes. `mroscar check` and the provenance keep them, and what is released does not."""

import re


def counted(part: int, whole: int) -> str:
    return f" (count: {part:,} of {whole:,})"


def without_counts(note: str) -> str:
    return re.sub(r" \(count: [\d,]+ of [\d,]+\)", "", note)
