"""How firm the answer is: missing outcomes, missing covariates, and the split into folds."""

import math
from typing import Any

import pandas as pd

from mroscar.disclosure.vocabulary import (
    NO_OUTCOME,
)
from mroscar.report.parts.studied import people
from mroscar.report.table import Cell, Table, intervals, tabulate
from mroscar.report.wording import (
    ARMS,
    WITHHELD,
    Names,
    Tables,
    method_label,
    number,
)

TEMPLATE = "firmness.html"
_SAMPLES = {
    "everyone": "RACER on everyone with an outcome, using the covariates that no one lacks",
    "complete cases": "RACER on those who have every covariate",
}


def _tipping(tables: Tables, names: Names) -> Table:
    def shift(row: Any) -> str:
        if pd.isna(row.shift):
            return WITHHELD
        if not row.possible or math.isinf(row.shift):
            return "No possible outcomes would"
        worth = "better" if names.sign * row.shift > 0 else "worse"
        return f"{names.amount(abs(row.shift))} {'higher' if row.shift > 0 else 'lower'} ({worth})"

    columns = {"Arm": lambda row: names.arm(row.arm, heading=True), "Shift that changes the conclusion": shift}
    return tabulate(names.primary_rows(tables["tipping"]), columns)


def contents(tables: Tables, names: Names) -> dict[str, Any]:
    ate, splits, samples = (
        names.primary_rows(tables["ate"]),
        names.primary_rows(tables["splits"]),
        tables["complete_cases"],
    )
    lost = any(people(tables).fillna(1)[arm, NO_OUTCOME] for arm in ARMS)
    checks = [ate.assign(analysis=f"{method_label(names.primary)} (the answer)")]
    if lost:
        checks.append(
            names.primary_rows(tables["weighted"]).assign(analysis="Weighted to stand in for those with no outcome")
        )
    checks.append(samples.assign(analysis=samples["sample"].map(_SAMPLES)))
    if "bootstrap" in tables:
        title = f"With a percentile interval from {names.settings['bootstrap']:,} bootstrap samples"
        checks.append(names.primary_rows(tables["bootstrap"]).assign(analysis=title))
    table, (lower, upper) = pd.concat(checks), ate[["lower", "upper"]].iloc[0]
    columns: dict[str, Cell] = {"Analysis": lambda row: row.analysis, names.effect_header: intervals(table)}
    return {
        "lost": lost,
        "incomplete": not samples.empty,
        "checks": tabulate(table[: len(table) if len(table) > 1 else 0], columns),
        "tipping": _tipping(tables, names),
        "spans_zero": lower <= 0 <= upper,
        "splits": f"{number(splits['ate'].min(), upper - lower)} to {names.amount(splits['ate'].max(), upper - lower)}",
    }
