"""When two spellings are the same label."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping

from mroscar.base.errors import SHARED_BY, InputError, name_labels

ANY_OTHER = "*"
Vocabulary = Mapping[str, Iterable[str]]
"""Each label, with the spellings that stand for it."""
_SHORT_WORDS = frozenset(["m", "f", "y", "n", "t", "u", "no", "na", "ja", "si", "sí", "ne", "ok", "nk"])

_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0+")


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).split())


def label_key(text: str) -> str:
    """Ignore case, padding and Unicode form. `1.0` is `1`, but `001` is not."""
    key = _tidy(text).casefold()
    whole = _WHOLE_NUMBER.fullmatch(key)
    return whole[1] if whole else key


def number_label(value: float) -> str:
    """A number as the label of a level: `1` and `1250000`, not `1.0` and `1.25e+06`."""
    return f"{value:.15g}"


def level_key(label: str, apart: Collection[str]) -> str:
    """As `label_key`, but the labels that are kept `apart` keep their case."""
    return label if label in apart else label_key(label)


def alike(labels: Iterable[str]) -> list[str]:
    """The labels that only their case tells from another."""
    distinct = set(labels)
    spellings = Counter(map(label_key, distinct))
    return sorted(label for label in distinct if spellings[label_key(label)] > 1)


def _is_one_word(spellings: Collection[str]) -> bool:
    """Male, male and MALE are. AA and aa, AaBb and aabb, or CDe and cde, may well be different things."""
    plain = label_key(next(iter(spellings)))
    words = re.findall(r"[^\W\d_]+", plain)
    wordy = plain in _SHORT_WORDS or any(len(set(word)) > 2 and not re.fullmatch(r"(?:(.)\1)+", word) for word in words)
    parts = (part for spelling in spellings for part in re.findall(r"[^\W\d_]+", spelling))
    # A capital within a long word is a slip or a name, as in FEmale and McKay.
    return wordy and all(len(part) > 3 or part.isupper() or part.islower() or part.istitle() for part in parts)


def merged_by_case(holders: Mapping[str, int], listed: Collection[str] = ()) -> str | None:
    """What to say of spellings that are read as one label though their case may matter. Those `listed` are meant."""
    groups: dict[str, Counter[str]] = defaultdict(Counter)
    for spelling, count in holders.items():
        groups[label_key(spelling)][_tidy(spelling)] += count
    named = [
        name_labels(group) if group.total() >= SHARED_BY else "some rare labels"
        for _, group in sorted(groups.items())
        if len(set(map(str.casefold, group))) < len(group)
        and not set(group) <= set(map(_tidy, listed))
        and not _is_one_word(group)
    ]
    return (
        f"labels that differ only by case are read as one: {'; '.join(dict.fromkeys(named))}. "
        "To keep them apart, or to say that they are the same, list each spelling under labels."
        if named
        else None
    )


class Translation:
    """From spellings to labels. Case counts only where the vocabulary itself tells spellings apart by it."""

    def __init__(self, vocabulary: Vocabulary, where: str) -> None:
        self.exact: dict[str, str] = {}
        meanings = defaultdict(set)
        for label, spellings in vocabulary.items():
            for spelling in spellings:
                if self.exact.setdefault(_tidy(spelling), label) != label:
                    raise InputError(f'{where}: the study gives "{spelling}" two meanings.')
                meanings[label_key(spelling)].add(label)
        self._loose = {key: labels.pop() for key, labels in meanings.items() if len(labels) == 1}
        self.other = self.exact.get(ANY_OTHER)

    def label(self, spelling: str) -> str | None:
        return self.exact.get(_tidy(spelling), self._loose.get(label_key(spelling)))


def with_own_spellings(given: Vocabulary, usual: Vocabulary | None = None) -> dict[str, list[str]]:
    """A label stands for itself, as do its `usual` spellings, unless the study gives that spelling a meaning."""
    taken = {label_key(spelling) for spellings in given.values() for spelling in spellings}
    return {
        label: [
            *given.get(label, ()),
            *(own for own in (label, *(usual or {}).get(label, ())) if label_key(own) not in taken),
        ]
        for label in usual or given
    }
