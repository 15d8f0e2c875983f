"""When two spellings are the same label."""

import re
import unicodedata

_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0+")


def label_key(text: str) -> str:
    """Ignore case, padding and Unicode form. `1.0` is `1`, but `001` is not."""
    key = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    whole = _WHOLE_NUMBER.fullmatch(key)
    return whole[1] if whole else key
