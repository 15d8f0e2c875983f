"""What is left of the effects when few in an arm had the event, or few did not.

A difference in risk gives the difference between the arms' counts, and any error gives roughly their sum. So the
average effects keep their difference, rounded, with an interval that depends on nothing else. Other effects go.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from mroscar.base.grids import round_step

_AVERAGES = ("ate", "weighted", "complete_cases", "adjustments")
_ROUNDED = {"splits": "ate", "cate_summary": "mean|quartile|median", "scores": "^cate$|mean|quartile|median"}
_BLANKED = {
    "bootstrap": "^(estimate|se|lower|upper)$",
    "evaluation": "^(estimate|se|lower|upper)$",
    "widths": "width|quartile|radius",
    "splits": "^cate_",
    "cate_summary": "^sd$",
    "scores": "^(estimate|se|sd)$|(lower|upper)$",
    "borrowing": "_error$|_variance$|^(check|cate_gain|negative_control|beyond)",
    "rule": "^over_",
    "sorted_intervals": "^(estimate|lower|upper)$",
    "quantiles": "^(predicted|estimate|se|lower|upper)$",
    "targeting": "^(estimate|se|lower|upper)$",
}
_EMPTIED = ("coefficients", "subgroups", "interactions", "driver_effects", "risk_groups")
_WIDER = 1.5


def rare_events_note(threshold: int) -> str:
    return (
        f"In an arm, fewer than {threshold} people had the event, or fewer than {threshold} did not. To protect them, "
        "the average effects here are rounded, with wider intervals and larger p-values than the analysis found, and "
        "other effects are withheld. The exact ones are in the results folder, under estimates/."
    )


def _widest_error(difference: float, sizes: np.ndarray, threshold: int) -> float:
    """Among all the trials with this difference and up to `threshold` events in either arm."""
    errors = []
    for rare, other in (sizes, sizes[::-1]):
        low = np.minimum(np.arange(threshold + 1) / rare, 1)
        high = np.minimum(low + abs(difference), 1)
        errors.append(np.sqrt(low * (1 - low) / (rare - 1) + high * (1 - high) / (other - 1)).max())
    return float(max(errors))


def _to_step(values: pd.DataFrame | pd.Series, step: float) -> pd.DataFrame | pd.Series:
    return ((values / step).round() * step).round(12) + 0.0


def _widened(table: pd.DataFrame, sizes: np.ndarray, step: float, threshold: int, level: float) -> pd.DataFrame:
    """The interval holds the exact one. Where that is wider still, as with clusters, it grows in a few large steps."""
    z, estimate = ndtri((1 + level) / 2), _to_step(table["estimate"], step)
    half = z * np.array([_widest_error(difference, sizes, threshold) for difference in estimate]) + step / 2
    needed = np.maximum(table["upper"] - estimate, estimate - table["lower"])
    half = np.ceil(half * _WIDER ** np.ceil(np.log(np.maximum(needed / half, 1)) / np.log(_WIDER)) / step) * step
    limits = {"lower": _to_step(estimate - half, step), "upper": _to_step(estimate + half, step)}
    return table.assign(estimate=estimate, se=half / z, **limits, p_value=2 * ndtr(-z * estimate.abs() / half))


def protect_rare_events(
    released: Mapping[str, pd.DataFrame], exact: Mapping[str, pd.DataFrame], threshold: int, level: float
) -> dict[str, pd.DataFrame]:
    """The step is at least one person of the smaller arm, so any count in one arm fits some count in the other."""
    sizes = exact["arms"]["people"].to_numpy(float)
    tables, step = dict(released), round_step(1 / sizes.min())
    for name in _AVERAGES:
        tables[name] = _widened(exact[name], sizes, step, threshold, level)
    for name in _ROUNDED.keys() & tables.keys():
        tables[name] = tables[name].assign(**_to_step(tables[name].filter(regex=_ROUNDED[name]), step))
    for name in _BLANKED.keys() & tables.keys():
        tables[name] = tables[name].assign(**dict.fromkeys(tables[name].filter(regex=_BLANKED[name]), np.nan))
    return tables | {name: tables[name][:0] for name in _EMPTIED}
