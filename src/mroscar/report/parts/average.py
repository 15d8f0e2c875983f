"""The average effect: beside the standard analyses, as ratios, and as a number needed to treat."""

import math
from typing import Any

import pandas as pd

from mroscar.report.table import Cell, Table, tabulate
from mroscar.report.wording import (
    Names,
    Tables,
    capital,
    count,
    method_label,
    p_value,
    with_interval,
)

TEMPLATE = "average.html"
_ANALYSES = {
    "unadjusted": "Unadjusted",
    "ANCOVA": "ANCOVA, on the baseline covariates",
    "PROCOVA": "PROCOVA, on a score from the external data",
}


def _people_for_one(points: float) -> str:
    """Rounded up, as is usual."""
    return count(math.ceil(100 / abs(points) - 1e-9)) if points else "∞"


def needed_to_treat(ate: pd.Series, names: Names) -> str:
    """In Altman's form: an interval that spans no effect runs from harm, through infinity, to benefit."""
    benefit, (least, most) = names.sign * ate.estimate, sorted(names.sign * end for end in (ate.lower, ate.upper))

    def named(points: float) -> str:
        return f"{'NNTB' if points > 0 else 'NNTH'}\u00a0{_people_for_one(points)}" if points else "∞"

    if least < 0 < most:
        return f"{named(benefit)} ({named(least)} to ∞ to {named(most)})"
    fewest, many = map(_people_for_one, sorted((least, most), key=abs, reverse=True))
    return f"{named(benefit)} ({fewest}\u00a0to\u00a0{many})"


def needed_in_words(ate: pd.Series, names: Names) -> str:
    """For an effect whose interval excludes zero."""
    fewest, many = map(_people_for_one, sorted((ate.lower, ate.upper), key=abs, reverse=True))
    what = "benefits" if names.sign * ate.estimate > 0 else "is harmed"
    return f"One more person {what} for every {_people_for_one(ate.estimate)} treated ({fewest} to {many})."


def effects(names: Names, beside: Any = None) -> Cell:
    return lambda row: with_interval(row.estimate, row.lower, row.upper, names.precision(row, beside))


def ratio(estimate: float, lower: float, upper: float) -> str:
    return "not available" if pd.isna(estimate) else with_interval(estimate, lower, upper, 0.1)


def contents(tables: Tables, names: Names) -> dict[str, Any]:
    ate, others = names.primary_rows(tables["ate"]), tables["adjustments"]
    plain, means = others[others["analysis"] == "unadjusted"], tables["arms"].set_index("arm")["mean"]
    gap = (plain["estimate"] - means["treated"] + means["control"]).abs()
    weighted = (gap > (plain["upper"] - plain["lower"]) / 10).any()  # by more than rounding
    titles = _ANALYSES | (
        {"unadjusted": "Unadjusted, but weighted for unequal chances of treatment"} if weighted else {}
    )
    analyses = pd.concat(
        [
            ate.assign(analysis=f"{method_label(names.primary)} (the answer)"),
            others.assign(analysis=others["analysis"].map(titles)),
        ]
    )
    columns: dict[str, Cell] = {
        "Analysis": lambda row: row.analysis,
        names.effect_header: effects(names, ate.iloc[0]),
        "p": lambda row: p_value(row.p_value),
    }
    relative = [
        [capital(row.measure), ratio(row.estimate, row.lower, row.upper)]
        for row in names.primary_rows(tables["ratios"]).itertuples()
    ]
    if names.is_risk:
        relative.append(["Number needed to treat", needed_to_treat(ate.iloc[0], names)])
    return {
        "analyses": tabulate(analyses, columns),
        "relative": Table(["Measure", f"Estimate ({names.confidence} interval)"], relative),
        "unavailable": any(row[1] == "not available" for row in relative),
        "spans_zero": ate["lower"].iloc[0] < 0 < ate["upper"].iloc[0],
    }
