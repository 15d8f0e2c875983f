"""Means over replicates, with Monte Carlo errors."""

import pandas as pd

GAPS = {"gap_to_racer": "racer", "gap_to_sr_oscar": "sr_oscar", "gap_to_sr_oscar_shared": "sr_oscar_shared"}
SAFETY_FACTOR, SAFETY_MARGIN = 1.05, 0.02


def summarize(replicates: pd.DataFrame) -> pd.DataFrame:
    """Also each method's paired gap in RMSE to the others that ran, and how far it is under the safety bound."""
    errors = replicates[replicates["metric"] == "rmse"].pivot(
        index=["setting", "replicate"], columns="method", values="value"
    )
    derived = {name: errors.sub(errors[other], axis=0) for name, other in GAPS.items() if other in errors}
    if {"racer", "mr_oscar"} <= set(errors):
        means = errors.groupby("setting").transform("mean")
        better = errors["racer"].where(means["racer"] <= means["mr_oscar"], errors["mr_oscar"])
        derived["under_safety_bound"] = errors.rsub(SAFETY_FACTOR * better + SAFETY_MARGIN, axis=0)
    extra = [table.stack().rename("value").reset_index().assign(metric=name) for name, table in derived.items()]
    groups = pd.concat([replicates, *extra]).dropna(subset="value").groupby(["setting", "method", "metric"], sort=False)
    return groups["value"].agg(mean="mean", sd="std", se="sem", replicates="count").reset_index()
