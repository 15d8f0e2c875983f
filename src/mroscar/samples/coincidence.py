"""How often rows would agree in every column by chance."""

import numpy as np
import pandas as pd
from scipy.special import gammainc

from mroscar.base.arrays import Codes, Mask, Vector

_MOST_COLUMNS = 12  # leaving some out only overstates the chance
_MARGIN = 4  # columns depend on each other in more ways than pairs show
_RARE = (0.1, 0.001)
_LEVEL = 1e-6


def coded(values: Vector | pd.Series) -> Codes:
    """Missing is a value like any other."""
    return pd.factorize(values, use_na_sentinel=False)[0]


def _others(codes: Codes) -> Codes:
    return np.bincount(codes)[codes] - 1


def chance_of_agreeing(columns: list[Codes], at_least: float = 0.0) -> Vector:
    """For each row, the probability that another person has all its values.

    It is a product over the columns, from the most varied on. Each gives its value's frequency among the other rows,
    or among those that agree on one earlier column if that is higher. A value that no other row has counts as seen
    `at_least` times, or as often as Good and Turing's estimate says.
    """
    size = len(columns[0])
    columns = sorted(columns, key=lambda codes: _others(codes).sum())[:_MOST_COLUMNS]
    others, chance = [_others(codes) for codes in columns], np.ones(size)
    for at, codes in enumerate(columns):
        unseen = np.clip(((others[at] == 1).sum() + 1) / ((others[at] == 0).sum() + 1), at_least, 1)
        overall = frequency = (others[at] + unseen) / size
        for earlier, agreeing in zip(columns[:at], others, strict=False):
            both = _others(coded(earlier.astype(np.int64) * (codes.max() + 1) + codes))
            frequency = np.maximum(frequency, (both + overall) / (agreeing + 1))
        chance *= frequency
    return chance


def beyond_chance(matched: Mask, expected: Vector, fewest: int) -> Mask:
    """The matches that are no coincidence, given how many each row is `expected` to have by chance.

    Only rare rows are evidence. Once too many of them match, so does any row whose match is likelier real than not.
    """
    for limit in _RARE:
        rare = expected < limit
        found = int(matched[rare].sum())
        if found >= fewest and gammainc(found, _MARGIN * expected[rare].sum()) < _LEVEL:  # Poisson's upper tail
            return matched & (expected < max(limit, found / rare.sum()))
    return np.zeros(len(matched), bool)
