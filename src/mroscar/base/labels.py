"""When two spellings are the same label."""

import re
import unicodedata

_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0+")


def label_key(text: str) -> str:
    """Ignore case, padding and Unicode form. `1.0` is `1`, but `001` is not."""
    key = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    whole = _WHOLE_NUMBER.fullmatch(key)
    return whole[1] if whole else key


def number_label(value: float) -> str:
    """A number as the label of a level: `1` and `1250000`, not `1.0` and `1.25e+06`."""
    return f"{value:.15g}"
