"""What borrowing bought, in percentages and participants."""

from typing import Any

import pandas as pd

from mroscar.disclosure.vocabulary import BASELINE_METHOD, HELPED, HURT, METHODS, NO_CHANGE, NOT_FROM_BORROWING, WORSE
from mroscar.report.table import Table
from mroscar.report.wording import ARMS, WITHHELD, Names, Tables, listed, method_label, percent, with_interval

TEMPLATE = "borrowing.html"
_VERDICTS = {
    HELPED: (
        "Borrowing helped.",
        "predicts better than the trial alone, and better than with shuffled external outcomes",
    ),
    HURT: (
        "Borrowing did harm here: prefer RACER.",
        "predicts outcomes or effects worse than the trial alone",
    ),
    WORSE: (
        "The trial alone did better: prefer RACER.",
        "predicts outcomes or effects worse than RACER, though not clearly because of the external data",
    ),
    NOT_FROM_BORROWING: (
        "No evidence that borrowing helped.",
        "predicts better than RACER, but not clearly better than with shuffled external outcomes",
    ),
    NO_CHANGE: (
        "Borrowing changed nothing here.",
        "predicts neither clearly better nor clearly worse than the trial alone",
    ),
}


def variance_saved(row: Any) -> str:
    saved, lower, upper = map(percent, (row.variance_saved, row.variance_saved_lower, row.variance_saved_upper))
    return f"{saved} ({lower}\u00a0to\u00a0{upper})"


def extra_participants(row: Any) -> str:
    return with_interval(row.extra_participants, row.extra_participants_lower, row.extra_participants_upper, 100)


def individual_effects(row: Any) -> str:
    """The gain itself is in squared units, which tell a reader nothing."""
    if pd.isna(row.cate_gain):
        return WITHHELD
    return (
        "More accurate"
        if row.cate_gain_lower > 0
        else "Less accurate"
        if row.cate_gain_upper < 0
        else "No clear change"
    )


def finding(tables: Tables, names: Names) -> tuple[str, str]:
    """A headline and a few sentences."""
    if names.primary == BASELINE_METHOD:
        return "The answer borrows nothing.", "RACER uses the trial alone."
    row = names.primary_row(tables["borrowing"])
    headline, detail = _VERDICTS[row.verdict]
    size, way = percent(abs(row.variance_saved)), "lower" if row.variance_saved > 0 else "higher"
    change = "about the same as" if size == "0%" else f"{size} {way} than"
    detail = (
        f"{method_label(names.primary)} {detail}. The variance of its average effect is {change} by RACER, "
        f"the trial-only method. Counted in extra participants, that is {extra_participants(row)}."
    )
    if row.cate_gain < 0 and row.verdict not in (HURT, WORSE) and not METHODS[names.primary].stacked:
        # A trial has little power to show this harm, and only the stack guards against it.
        helped = row.verdict == HELPED
        headline = (
            "Borrowing helped to predict outcomes, but perhaps not effects."
            if helped
            else "No clear gain from borrowing."
        )
        detail += (
            " Its effects for individuals may be less accurate than RACER's, though the gap is within chance."
            " Safe OSCAR guards against that."
        )
    return headline, detail


def _gains(tables: Tables, names: Names) -> Table:
    row = names.primary_row(tables["borrowing"])
    rows = [
        ["Variance of the average effect saved", variance_saved(row)],
        ["The same, with the external outcomes shuffled", percent(row.variance_saved_shuffled)],
        ["Worth in extra trial participants", extra_participants(row)],
        ["Effects for individuals", individual_effects(row)],
    ]
    header = ["Against the trial alone", f"{method_label(names.primary)} ({names.confidence} interval)"]
    return Table(header, [] if names.primary == BASELINE_METHOD else rows)


def contents(tables: Tables, names: Names) -> dict[str, Any]:
    table = tables["borrowing"]
    borrowed = tables["outcome"]["external_arms"].iloc[0]
    worse = table["method"][table["verdict"].isin([HURT, WORSE]) & (table["method"] != names.primary)]
    return {
        "arms": " and ".join(names.arm(arm) for arm in ARMS if arm in borrowed),
        "gains": _gains(tables, names),
        "worse": listed(map(method_label, worse)) if len(worse) else None,
    }
