"""Rounding to the precision that a figure deserves."""

import math

import pandas as pd


def decimals_for(scale: float, digits: int) -> int:
    """The decimals that show `digits` significant figures of `scale`."""
    return min(max(digits - 1 - math.floor(math.log10(abs(scale))), 0), 10) if scale else 0


def rounded(table: pd.DataFrame, like: pd.Series, digits: int) -> pd.DataFrame:
    """Each row to the decimals that show `digits` significant figures of its `like`."""
    factor = 10.0 ** like.map(lambda scale: decimals_for(scale, digits) if math.isfinite(scale) else 0)
    return table.mul(factor, axis=0).round().div(factor, axis=0)
