"""The strata of randomization: their joint labels, and the share treated in each."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mroscar.base.arrays import Codes, Mask, Vector
from mroscar.base.errors import InputError, name_labels_in

_BEYOND_CHANCE = 1e-3


def joint_labels(columns: Sequence[pd.Series]) -> pd.Series:
    """One label for each combination, as in `north / female`. Where two would read alike, the parts are quoted."""
    plain = columns[0].str.cat(list(columns[1:]), sep=" / ") if columns[1:] else columns[0]
    if plain.nunique() == len(pd.concat(columns, axis=1).dropna().drop_duplicates()):
        return plain
    quoted = ['"' + labels.str.replace('"', '""') + '"' for labels in columns]
    return quoted[0].str.cat(quoted[1:], sep=" / ")


def in_one_arm(strata: Codes, treated: Mask) -> Mask:
    """Whether everyone in a person's stratum is in the same arm."""
    return np.asarray(np.isin(np.bincount(strata, treated) / np.bincount(strata), (0, 1))[strata])


def observed_shares(strata: Codes, labels: Vector, treated: Mask, units: Codes) -> Vector:
    """The share treated in each person's stratum.

    Strata with one arm, such as a tiny site or a broken pair, are pooled; if that pool has one arm too, it takes the
    whole trial's share. One that chance cannot explain was not randomized as the rest were, and is refused.
    """
    alone, overall = in_one_arm(strata, treated), treated.mean()
    shares = (np.bincount(strata, treated) / np.bincount(strata))[strata]
    if not alone.any() or overall in (0, 1):
        return np.asarray(shares)
    randomized = pd.Series(units).groupby(strata).transform("nunique").to_numpy()
    chance = np.where(treated, overall, 1 - overall) ** randomized * len(labels)
    if (refused := alone & ((chance < _BEYOND_CHANCE) | (alone.mean() > 0.5))).any():
        listed = name_labels_in(labels[strata], labels[strata[refused]])
        raise InputError(
            f"Everyone analysed is in one arm in these strata: {listed}. That is too many for chance, so the arms "
            "cannot be compared there. Check the strata, leave those out with `where`, or give the design's propensity."
        )
    pooled = treated[alone].mean()
    return np.where(alone, pooled if 0 < pooled < 1 else overall, shares)


def stratum_notes(strata: Codes, treated: Mask) -> list[str]:
    """What `observed_shares` did."""
    arms = np.unique(treated[in_one_arm(strata, treated)])
    where = "all such strata together" if len(arms) == 2 else "the whole trial"
    note = "In a stratum or more, such as a tiny site or a broken pair, everyone analysed is in one arm."
    return [f"{note} They stay, and their probability of treatment is the share treated in {where}."] * bool(len(arms))
