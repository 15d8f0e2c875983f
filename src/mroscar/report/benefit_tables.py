"""The tables of who benefits as the page shows them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from mroscar.report.benefit_words import COMPARATORS, gain_width, rule_row
from mroscar.report.page_tables import Table
from mroscar.report.wording import WITHHELD, Names, number, p_value, quartile_label, released_width, with_interval

Tables = Mapping[str, pd.DataFrame]
_TOP = 10


def _drivers(tables: Tables, names: Names) -> Table:
    def cells(row: Any) -> list[str]:
        return [names.of(row.variable), f"{row.statistic:.2f}", p_value(row.p_value), p_value(row.p_adjusted)]

    rows = names.primary_rows(tables["drivers"])[:_TOP].itertuples()
    return Table(["Covariate", "Largest |z|", "p, alone", "p, adjusted"], list(map(cells, rows)))


def _risk_groups(tables: Tables, names: Names) -> Table:
    def cells(row: Any) -> list[str]:
        figures = (row.estimate, row.lower, row.upper)
        like = released_width(row.upper - row.lower, figures)
        predicted = WITHHELD if pd.isna(row.predicted) else number(row.predicted, like)
        return [quartile_label(row.quartile), predicted, with_interval(*figures, like)]

    return Table(
        ["Quartile of risk", "Predicted outcome without treatment", f"Average effect ({names.confidence} interval)"],
        list(map(cells, names.primary_rows(tables["risk_groups"]).itertuples())),
    )


def _interactions(tables: Tables, names: Names) -> Table:
    def cells(row: Any) -> list[str]:
        return [names.of(row.variable), str(row.df), p_value(row.p_value)]

    rows = names.primary_rows(tables["interactions"]).itertuples()
    return Table(["Subgroup variable", "Degrees of freedom", "Interaction p"], list(map(cells, rows)))


def _rule(tables: Tables, names: Names) -> Table:
    rule = rule_row(tables, names)
    rows = [
        [f"Treating {whom}", with_interval(rule[name], rule[f"{name}_lower"], rule[f"{name}_upper"], gain_width(rule))]
        for name, whom in COMPARATORS.items()
    ]
    return Table(["Against", f"Gain in mean benefit ({names.confidence} interval)"], rows)


def benefit_tables(tables: Tables, names: Names) -> dict[str, Table]:
    shown = {"drivers": _drivers, "risk_groups": _risk_groups, "interactions": _interactions, "rule": _rule}
    return {name: table(tables, names) for name, table in shown.items()}
