"""How firm the answer is: missing outcomes, missing covariates, and the split into folds."""

from typing import Any

import pandas as pd

from mroscar.disclosure.vocabulary import (
    NO_OUTCOME,
)
from mroscar.report.parts.average import effects
from mroscar.report.parts.studied import people
from mroscar.report.table import Cell, Table, tabulate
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
    def direction(shift: float) -> str:
        worth = "better" if names.sign * shift > 0 else "worse"
        return f"{names.amount(abs(shift))} {'higher' if shift > 0 else 'lower'} ({worth})"

    def shift(row: Any) -> str:
        if pd.isna(row.shift):
            least = row.shift_at_least
            beyond = ": beyond the outcome's range" * bool(names.is_risk and abs(least) >= 100)
            return WITHHELD if pd.isna(least) else f"At least {direction(least)}{beyond}"
        if not row.possible:
            return f"{direction(row.shift)}: beyond the outcome's range"
        return direction(row.shift)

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
    like = names.precision(ate.iloc[0])
    columns: dict[str, Cell] = {"Analysis": lambda row: row.analysis, names.effect_header: effects(names, ate.iloc[0])}
    return {
        "lost": lost,
        "incomplete": not samples.empty,
        "checks": tabulate(table[: len(table) if len(table) > 1 else 0], columns),
        "tipping": _tipping(tables, names),
        "spans_zero": lower <= 0 <= upper,
        "splits": f"{number(splits['ate'].min(), like)} to {names.amount(splits['ate'].max(), like)}",
    }
