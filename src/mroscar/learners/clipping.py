"""Limits that keep a far-out value from sending a linear model far off."""

from dataclasses import dataclass

import numpy as np

from mroscar.base.arrays import Matrix, Vector

_TAIL, _MARGIN = 0.02, 0.25


@dataclass(frozen=True)
class Limits:
    low: Vector
    high: Vector

    def clip(self, x: Matrix) -> Matrix:
        return np.clip(x, self.low, self.high)


def limits_of(x: Matrix) -> Limits:
    """A quarter of the distance between each column's 2nd and 98th centiles beyond them, and within its range.

    A column that is nearly always one value goes by the median of the others on each side.
    """
    low, high = np.quantile(x, [_TAIL, 1 - _TAIL], axis=0)
    for at in np.flatnonzero(low == high):
        column = x[:, at]
        sides = column[column < low[at]], column[column > high[at]]
        low[at], high[at] = (np.median(side) if len(side) else low[at] for side in sides)
    margin = _MARGIN * (high - low)
    return Limits(np.maximum(low - margin, x.min(axis=0)), np.minimum(high + margin, x.max(axis=0)))
