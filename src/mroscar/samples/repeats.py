"""People who have several rows in one table."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from mroscar.base.doubts import warning
from mroscar.base.errors import quoted
from mroscar.samples.coincidence import beyond_chance, chance_of_agreeing, coded
from mroscar.samples.odd_values import words_of
from mroscar.samples.source import Source, share_in_words

_WHO = ("patient", "pat", "pt", "person", "subject", "subj", "participant", "record", "member", "child", "study")
ID_NAMES = (
    *("id", "mrn", "pid", "usubjid", "seqn", "patient", "subject", "participant", "person"),
    *(f"{who}{gap}{what}" for who, gap, what in product(_WHO, ("", " "), ("id", "no", "num", "number"))),
)
_FEWEST_IDS = 10  # a column with fewer values holds something else
_MATTERS = {"trial": 0.02, "external": 0.05}  # the share of rows that are copies
_HARM = "Each row counts as a person, so intervals and p-values are too small. Keep one row a person"


def repeated_ids(source: str, file: str, unused: pd.DataFrame) -> list[str]:
    """`unused` holds columns that the study has given no role."""
    return [
        warning(
            "repeated_id",
            f"{source}.{name}",
            f'{file}, column "{name}": looks like an identifier, and some values are in several rows. {_HARM}'
            f"{', or name the column as the cluster' * (source == 'trial')}.",
        )
        for name, ids in unused.items()
        if words_of(name) in ID_NAMES and _FEWEST_IDS <= ids.dropna().astype("str").nunique() < ids.count()
    ]


def repeated_rows(source: Source) -> Iterator[str]:
    columns = {**source.numbers, **source.labels}
    table = pd.DataFrame({at: coded(values) for at, values in enumerate([*columns.values(), source.people["treated"]])})
    table = table[source.analysed]
    if not table.duplicated().any():
        return
    counts = table.value_counts(sort=False)
    rows, copies = counts.index.to_frame(), counts.to_numpy()
    if len(rows) >= 2 * _FEWEST_IDS and np.gcd.reduce(copies) > 1:  # the whole table, however plain its columns
        repeated = copies > 1
    else:
        chance = chance_of_agreeing([rows[at].to_numpy() for at in rows], at_least=1)
        repeated = beyond_chance(copies > 1, len(rows) * chance, fewest=1)
    share = (copies[repeated] - 1).sum() / len(table)
    text = (
        f"{source.files()}: {share_in_words(share)} of the rows repeat another in the arm and in "
        f"{quoted(list(columns)[:6])}{' and the rest' * (len(columns) > 6)}, which chance does not explain."
    )
    if share >= _MATTERS[source.name]:
        yield warning("repeated_rows", source.name, f"{text} {_HARM}.")
    elif share:
        yield f"{text} They are too few to matter much."
