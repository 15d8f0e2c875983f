"""Who benefits: what was prespecified, the effect by baseline risk, and what was found."""

import math
from typing import Any

import pandas as pd

from mroscar.disclosure.vocabulary import (
    CREDIBLE_WARNING,
    SOME,
)
from mroscar.report.benefit_words import rule_words
from mroscar.report.parts.average import ratio
from mroscar.report.table import Cell, Table, tabulate, usual_width
from mroscar.report.wording import (
    Names,
    Tables,
    capital,
    count,
    number,
    p_equals,
    p_value,
    quartile_label,
    released_width,
    with_interval,
)

TEMPLATE = "benefit.html"
_LEADING = 3


def subgroup_rows(tables: Tables, names: Names) -> pd.DataFrame:
    """With `like`, for the decimals: a row whose size is withheld is released rounded."""
    table = names.in_order(names.primary_rows(tables["subgroups"]))
    usual = usual_width(table["upper"] - table["lower"])
    figures = table[["estimate", "lower", "upper", "band_lower", "band_upper"]].itertuples(index=False)
    rounded = [released_width(own.upper - own.lower, own) for own in figures]
    return table.assign(
        like=[usual if known else own for known, own in zip(table["people"].notna(), rounded, strict=True)]
    )


def _subgroups(tables: Tables, names: Names) -> Table:
    table = subgroup_rows(tables, names)
    tests = names.primary_rows(tables["interactions"]).set_index("variable")["p_value"]
    return tabulate(
        table.assign(first=~table["variable"].duplicated()),
        {
            "Subgroup": lambda row: names.term(row.variable, row.level),
            "People": lambda row: count(row.people),
            names.effect_header: lambda row: with_interval(row.estimate, row.lower, row.upper, row.like),
            "Interaction p": lambda row: p_value(tests.get(row.variable, math.nan)) if row.first else "",
        },
    )


def _risk_groups(tables: Tables, names: Names) -> Table:
    table = names.primary_rows(tables["risk_groups"])

    def like(row: Any) -> float:
        return released_width(row.upper - row.lower, (row.estimate, row.lower, row.upper))

    columns: dict[str, Cell] = {"Quartile of risk": lambda row: quartile_label(row.quartile)}
    observed = table["control_mean"].notna().all()
    most = 100 if names.is_risk else names.settings["outcome"].get("horizon")
    table = table.assign(outlook=table["control_mean" if observed else "predicted"].clip(0 if most else None, most))
    if table["outlook"].notna().any():
        title = f"{'Outcome' if observed else 'Predicted'} with {names.arm('control')}"
        columns[f"{title}, %" if names.is_risk else names.in_units(title)] = lambda row: number(row.outlook, like(row))
    columns[names.effect_header] = lambda row: with_interval(row.estimate, row.lower, row.upper, like(row))
    if table["ratio"].notna().any():
        columns[capital(names.ratio)] = lambda row: ratio(row.ratio, row.ratio_lower, row.ratio_upper)
    return tabulate(table, columns)


def contents(tables: Tables, names: Names) -> dict[str, Any]:
    variation, rule, cates = (names.primary_row(tables[name]) for name in ("variation", "rule", "cate_summary"))
    ate, widths = names.primary_row(tables["ate"]), names.primary_rows(tables["widths"]).set_index("kind")["mean_width"]
    like, leading = names.precision(ate), names.primary_rows(tables["drivers"])[:_LEADING]
    kind = "credible" if "credible" in widths else "projection"
    return {
        "varies": variation.varies,
        "test": None if pd.isna(variation.p_value) or leading.empty else p_equals(variation.p_value),
        "subgroups": _subgroups(tables, names),
        "risk_groups": _risk_groups(tables, names),
        "lacks_ratios": (names.is_risk or names.timed)
        and names.primary_rows(tables["risk_groups"])["ratio"].isna().any(),
        "leading": [f"{names.of(row.variable)} (adjusted {p_equals(row.p_adjusted)})" for row in leading.itertuples()],
        "rule": rule_words(tables, names) if rule["treats"] == SOME else None,
        "rule_named": rule["named"],
        "middle_half": f"{number(cates.lower_quartile, like)} and {names.amount(cates.upper_quartile, like)}",
        "alike": number(cates.lower_quartile, like) == number(cates.upper_quartile, like),
        "kind": kind,
        "width": names.amount(widths[kind], like),
        "credible_warning": CREDIBLE_WARNING,
    }
