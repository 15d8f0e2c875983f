"""A child's WFLz at baseline and at a target age, with the visits that it came from."""

import numpy as np
import pandas as pd

from mroscar.base.arrays import Mask, Vector

RULES = ["interpolated", "nearest visit", "interpolated past the window", "first visit", "no valid visit"]
_SOURCE = ["age_days", "wflz", "weight_file", "weight_row", "length_file", "length_row"]


def _one_each(visits: pd.DataFrame, children: int, keep: str) -> pd.DataFrame:
    return visits.drop_duplicates("child", keep=keep).set_index("child")[_SOURCE].reindex(range(children))


def _only(visits: pd.DataFrame, chosen: Mask) -> pd.DataFrame:
    return visits[chosen].reindex(visits.index)


def _record(wflz: Vector, rule: Vector, before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    values = pd.DataFrame({"wflz": wflz, "rule": pd.Categorical.from_codes(rule, RULES)})
    sources = [side.astype({"age_days": float}) for side in (before, after)]
    return pd.concat([values, sources[0].add_prefix("before_"), sources[1].add_prefix("after_")], axis=1)


def at_baseline(visits: pd.DataFrame, last_day: Vector) -> pd.DataFrame:
    """For each child, the first of the valid `visits` up to that child's `last_day`.

    `visits` are in order of child and age, and children are numbered from 0.
    """
    first = _one_each(visits[visits["age_days"] <= last_day[visits["child"]]], len(last_day), "first")
    wflz = first["wflz"].to_numpy()
    return _record(wflz, np.where(np.isnan(wflz), 4, 3), first, _only(first, np.zeros(len(first), bool)))


def at_age(
    visits: pd.DataFrame, children: int, day: float, window_days: float, outside_neighbour: bool = False
) -> pd.DataFrame:
    """For each child, the line between the nearest valid visits on each side of `day`, or the one there is."""
    before = _one_each(visits[visits["age_days"] <= day], children, "last")
    after = _one_each(visits[visits["age_days"] > day], children, "first")
    back, ahead = day - before["age_days"].to_numpy(float), after["age_days"].to_numpy(float) - day
    near_before, near_after = back <= window_days, ahead <= window_days
    reaching = outside_neighbour & (near_before ^ near_after) & ~np.isnan(back + ahead)
    before, after = _only(before, near_before | reaching), _only(after, near_after | reaching)
    low, high = before["wflz"].to_numpy(), after["wflz"].to_numpy()
    line = (low * ahead + high * back) / (back + ahead)
    rule = np.select([near_before & near_after, reaching, near_before | near_after], [0, 2, 1], 4)
    return _record(np.where(np.isnan(line), np.fmax(low, high), line), rule, before, after)
