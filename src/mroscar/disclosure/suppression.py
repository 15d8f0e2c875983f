"""Which counts to withhold so that no small one can be worked out from the rest."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.optimize import linprog
from scipy.sparse import coo_array, hstack

Sum = tuple[Hashable, Sequence[Hashable]]
"""A total, and the cells that add up to it."""


def is_small(counts: pd.Series | np.ndarray, threshold: int) -> np.ndarray:
    """A zero is not, and nor is a count that does not apply."""
    values = pd.Series(counts).to_numpy(float, na_value=0)
    return np.asarray((values > 0) & (values < threshold))


def withheld_cells(counts: Mapping[Hashable, int], sums: Sequence[Sum], threshold: int) -> set[Hashable]:
    """The cells from 1 to under `threshold`, and enough others that each of them could as well be `threshold`.

    For each small cell a linear program finds the cheapest change to the tables that raises it to the threshold
    and keeps every sum. Whatever that change touches is withheld. Zeros stay zero, and totals cost the most.
    """
    keys = list(counts)
    place, values = {key: at for at, key in enumerate(keys)}, np.array(list(counts.values()), float)
    hidden = is_small(values, threshold)
    entries = [
        (row, place[key], sign)
        for row, (total, parts) in enumerate(sums)
        for key, sign in ((total, -1), *((part, 1) for part in parts))
    ]
    rows, columns, signs = np.array(entries).T
    equations = coo_array((signs, (rows, columns)), shape=(len(sums), len(keys)))
    is_total = np.isin(np.arange(len(keys)), columns[signs < 0])
    price = np.log1p(values) * np.bincount(columns, minlength=len(keys)) ** 2 * np.where(is_total, 3, 1)
    for cell in np.flatnonzero(hidden):
        rises = [(0.0, None if value else 0.0) for value in values]
        falls = [(0.0, max(value - 1, 0)) for value in values]
        rises[cell], falls[cell] = (threshold - values[cell], None), (0.0, 0.0)
        cost = np.where(hidden, 1e-3, price)
        change = linprog(
            np.tile(cost, 2),
            A_eq=hstack([equations, -equations]),
            b_eq=np.zeros(len(sums)),
            bounds=rises + falls,
        ).x
        hidden |= change.reshape(2, -1).max(axis=0) > 1e-6
    return {key for key, is_hidden in zip(keys, hidden, strict=True) if is_hidden}
