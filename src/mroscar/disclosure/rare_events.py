"""Effects on a risk, which are made of counts.

A difference in risk gives the difference between the arms' counts, and any error gives roughly their sum. So when few
in an arm had the event, or few did not, the average effects keep their difference, rounded, with an interval that
depends on nothing else. Other effects go.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from mroscar.base.grids import round_step
from mroscar.disclosure.rounding import roughly, to_step

Tables = Mapping[str, pd.DataFrame]
_OF_GROUPS = ("bootstrap", "coefficients", "subgroups", "quantiles", "targeting")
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


def _widened(table: pd.DataFrame, sizes: np.ndarray, step: float, threshold: int, level: float) -> pd.DataFrame:
    """The interval holds the exact one. Where that is wider still, as with clusters, it grows in a few large steps."""
    z, estimate = ndtri((1 + level) / 2), to_step(table["estimate"], step)
    half = z * np.array([_widest_error(difference, sizes, threshold) for difference in estimate]) + step / 2
    needed = np.maximum(table["upper"] - estimate, estimate - table["lower"])
    half = np.ceil(half * _WIDER ** np.ceil(np.log(np.maximum(needed / half, 1)) / np.log(_WIDER)) / step) * step
    limits = {"lower": to_step(estimate - half, step), "upper": to_step(estimate + half, step)}
    return table.assign(estimate=estimate, se=half / z, **limits, p_value=2 * ndtr(-z * estimate.abs() / half))


def _step(exact: Tables) -> float:
    """At least one person of the smaller arm, so that any count in one arm fits some count in the other."""
    return round_step(1 / exact["arms"]["people"].min())


def round_risks(released: Tables, exact: Tables) -> dict[str, pd.DataFrame]:
    """At full precision, a difference between two fractions gives back both, and with them a withheld size."""
    tables, step = dict(released), _step(exact)
    for name in {*_AVERAGES, *_OF_GROUPS} & tables.keys():
        tables[name] = roughly(tables[name], step=step if name in _AVERAGES else None)
    for name in _ROUNDED.keys() & tables.keys():
        tables[name] = tables[name].assign(**to_step(tables[name].filter(regex=_ROUNDED[name]), step))
    return tables


def protect_rare_events(released: Tables, exact: Tables, threshold: int, level: float) -> dict[str, pd.DataFrame]:
    tables, sizes = round_risks(released, exact), exact["arms"]["people"].to_numpy(float)
    for name in _AVERAGES:
        tables[name] = _widened(exact[name], sizes, _step(exact), threshold, level)
    for name in _BLANKED.keys() & tables.keys():
        tables[name] = tables[name].assign(**dict.fromkeys(tables[name].filter(regex=_BLANKED[name]), np.nan))
    return tables | {name: tables[name][:0] for name in _EMPTIED}
