"""Rounding to the precision that a figure deserves."""

import math
from typing import TypeVar

import numpy as np
import pandas as pd

Figures = TypeVar("Figures", pd.DataFrame, pd.Series)
_PLAINLY_CHANCE = 0.2
_ON_THE_EFFECTS_SCALE = [
    "estimate",
    "lower",
    "upper",
    "band_lower",
    "band_upper",
    "mean_cate",
    "predicted",
    "control_mean",
]


def decimals_for(scale: float, digits: int) -> int:
    """The decimals that show `digits` significant figures of `scale`."""
    return min(max(digits - 1 - math.floor(math.log10(abs(scale))), 0), 10) if scale else 0


def rounded(table: pd.DataFrame, like: pd.Series, digits: int) -> pd.DataFrame:
    """Each row to the decimals that show `digits` significant figures of its `like`."""
    factor = 10.0 ** like.map(lambda scale: decimals_for(scale, digits) if math.isfinite(scale) else 0)
    return table.mul(factor, axis=0).round().div(factor, axis=0)


def to_step(values: Figures, step: float) -> Figures:
    return ((values / step).round() * step).round(12) + 0.0


def roughly(table: pd.DataFrame, null: float = 0, step: float | None = None) -> pd.DataFrame:
    """Every estimate as the page shows it, or to a `step`. A limit stays on its own side of no effect."""
    rough, limits = coarsened(table, pd.Series(True, table.index)), ["lower", "upper"]
    if step:
        rough[["estimate", *limits]] = to_step(table[["estimate", *limits]], step)
    for name in limits:
        gap = table[name] - null
        rough[name] = rough[name].mask(rough[name] == null, null + rounded(gap.to_frame(), gap, 1)[name])
    for name in table.columns.intersection(["p_value"]):
        rough[name] = rounded(table[[name]], table[name], 2)[name].mask(
            table[name] > _PLAINLY_CHANCE, table[name].round(1)
        )
    return rough


def coarsened(table: pd.DataFrame, chosen: pd.Series) -> pd.DataFrame:
    """At full precision, an interval gives back the size of its group. The chosen rows keep what the page shows."""
    table, figures = table.copy(), list(table.columns.intersection(_ON_THE_EFFECTS_SCALE))
    own = table[chosen]
    width = own["upper"] - own["lower"]
    tens = 10.0 ** np.floor(np.log10((width / 10).clip(lower=1)))  # whole dollars can be four figures of a width
    table.loc[chosen, figures] = rounded(own[figures].div(tens, axis=0), width / tens, 2).mul(tens, axis=0)
    for name in table.columns.intersection(["se", "scale"]):
        table.loc[chosen, [name]] = rounded(own[[name]], own[name], 2)
    return table
