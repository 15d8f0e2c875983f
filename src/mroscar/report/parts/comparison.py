"""The appendix's comparison of methods, with the paper's figures."""

from typing import Any

import pandas as pd

from mroscar.disclosure.vocabulary import (
    BASELINE_METHOD,
    CREDIBLE_WARNING,
    POST_LASSO_WARNING,
)
from mroscar.report.parts import borrowing
from mroscar.report.parts.average import effects
from mroscar.report.table import Cell, Table, by_method, grouped, intervals, numbers, tabulate
from mroscar.report.wording import (
    ARMS,
    Names,
    Tables,
    capital,
    method_label,
    number,
    p_value,
    percent,
    span,
)

TEMPLATE = "comparison.html"
_METHODS = {
    "racer": "uses the trial alone.",
    "sr_oscar": "borrows a model of the shared covariates, and calibrates it on all of the trial's.",
    "sr_oscar_shared": "borrows a model of the shared covariates, and calibrates it on those alone.",
    "r_oscar": "borrows through the shared and external-only covariates, using the trial's true values of the latter.",
    "mr_oscar": "borrows through the shared and external-only covariates, imputing the latter in the trial.",
    "safe_oscar": "weighs lassos with and without borrowing, and a Bayesian model in which the effect may follow "
    "a slope, a threshold, a subgroup or baseline risk.",
}
_METHODS_ALONE = {
    "racer": "fits the outcome in each arm, and then the effect.",
    "safe_oscar": _METHODS["safe_oscar"].replace("lassos with and without borrowing", "several lassos"),
}


def _widths(tables: Tables) -> Table:
    table = tables["widths"]
    widths = {
        "Mean width": "mean_width",
        "Median": "median_width",
        "Lower quartile": "lower_quartile",
        "Upper quartile": "upper_quartile",
    }
    columns = numbers(table, widths) | numbers(table, {"Mean radius": "mean_radius"})
    titles = {
        "credible": "Credible",
        "projection": "Projection",
        "post_lasso": "Post-lasso (ignores selection; too narrow)",
    }
    return grouped(
        ["Method", *columns],
        (
            (title, by_method(table[table["kind"] == kind], columns))
            for kind, title in titles.items()
            if kind in set(table["kind"])
        ),
    )


def _tests(tables: Tables) -> Table:
    tests = tables["evaluation"].set_index(["method", "test"])

    def cell(test: str) -> Cell:
        text = intervals(tables["evaluation"][tables["evaluation"]["test"] == test])
        return lambda row: text(tests.loc[row.method, test])

    columns = {
        "Calibration slope": cell("calibration"),
        "Top less bottom group": cell("gap"),
        "RATE": cell("rate"),
    }
    return by_method(tables["heterogeneity"], {"Linear heterogeneity, p": lambda row: p_value(row.p_value), **columns})


def _splits(tables: Tables) -> Table:
    spread = (
        tables["splits"]
        .groupby("method", sort=False)
        .agg(low=("ate", "min"), high=("ate", "max"), distance=("cate_distance", "mean"), sd=("cate_sd", "mean"))
    )
    se = tables["ate"]["se"].max()
    return by_method(
        spread.reset_index(),
        {
            "Average effect, lowest to highest": lambda row: f"{number(row.low, se)} to {number(row.high, se)}",
            **numbers(spread, {"SD of the CATEs": "sd", "A split's distance from the reported CATEs": "distance"}, 2),
        },
    )


def _distribution(table: pd.DataFrame) -> Table:
    headers = {
        "Mean": "mean",
        "SD": "sd",
        "Lower quartile": "lower_quartile",
        "Median": "median",
        "Upper quartile": "upper_quartile",
    }
    return by_method(table, numbers(table, headers, 2))


def _scores(table: pd.DataFrame, names: Names) -> Table:
    if "id" not in table:
        return _distribution(table)
    own = names.primary_rows(table)
    return tabulate(
        own,
        {
            "Profile": lambda row: row.id,
            **numbers(own, {"CATE": "cate"}, 2),
            **(
                {"Its credible interval": lambda row: span(row.credible_lower, row.credible_upper)}
                if own["credible_lower"].notna().any()
                else {}
            ),
            f"Projection ({names.confidence} interval)": intervals(own),
        },
    )


def _borrowing(table: pd.DataFrame) -> Table:
    columns: dict[str, Cell] = {
        "Verdict": lambda row: capital(row.verdict).replace("racer", "RACER"),
        "Variance saved": borrowing.variance_saved,
        "When shuffled": lambda row: percent(row.variance_saved_shuffled),
        "Extra participants": borrowing.extra_participants,
        "Effects for individuals": borrowing.individual_effects,
    }
    return by_method(table[table["method"] != BASELINE_METHOD], columns)


def _errors(table: pd.DataFrame, names: Names) -> Table:
    """Root mean squared errors, as a percentage of RACER's."""
    racer = table.set_index("method").loc[BASELINE_METHOD]

    def cell(error: str) -> Cell:
        return lambda row: percent((getattr(row, error) / racer[error]) ** 0.5)

    columns = {f"Error with {names.arm(arm)}": cell(f"{arm}_error") for arm in ARMS}
    return by_method(table[(table["method"] != BASELINE_METHOD) & (table["control_error"] > 0)], columns)


def _averages(table: pd.DataFrame, names: Names) -> Table:
    columns = {names.effect_header: effects(names), **numbers(table, {"Standard error": "se"})}
    return by_method(table, columns | ({"p": lambda row: p_value(row.p_value)} if "p_value" in table else {}))


def contents(tables: Tables, names: Names) -> dict[str, Any]:
    external = "borrowing" in tables
    described = _METHODS if external else _METHODS_ALONE
    weights: dict[str, Cell] = {
        "Candidate": lambda row: capital(row.candidate),
        "Weight in the baseline": lambda row: f"{row.baseline_weight:.2f}",
        "Weight in the CATE": lambda row: f"{row.cate_weight:.2f}",
    }
    return {
        "methods": [
            (method_label(name), described[name]) for name in tables["borrowing" if external else "ate"]["method"]
        ],
        **{name: _averages(tables[name], names) for name in ("ate", "weighted", "bootstrap") if name in tables},
        "cate_summary": _distribution(tables["cate_summary"]),
        "widths": _widths(tables),
        "tests": _tests(tables),
        "splits": _splits(tables),
        "weights": tabulate(tables["weights"], weights),
        "scores": _scores(tables["scores"], names) if "scores" in tables else None,
        **(
            {"borrowing": _borrowing(tables["borrowing"]), "errors": _errors(tables["borrowing"], names)}
            if external
            else {}
        ),
        "credible": "credible" in set(tables["widths"]["kind"]),
        "credible_warning": CREDIBLE_WARNING,
        "post_lasso_warning": POST_LASSO_WARNING,
    }
