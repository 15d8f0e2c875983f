"""The released tables as the page shows them: rows of text."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mroscar.disclosure.counts import BASELINE_DIGITS, RANDOMIZED
from mroscar.disclosure.vocabulary import ANALYSED, BASELINE_METHOD, NO_OUTCOME
from mroscar.report.wording import (
    WITHHELD,
    Names,
    count,
    method_label,
    number,
    p_value,
    released_width,
    with_interval,
)

Tables = Mapping[str, pd.DataFrame]
_BLOCKS = {
    "shared": "In both sources",
    "trial_only": "In the trial only",
    "external_only": "In the external data only",
}


@dataclass(frozen=True)
class Table:
    """The first cell of a row heads it. A row of one cell heads the rows under it."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def _table(frame: pd.DataFrame, columns: Mapping[str, Callable[[Any], str]]) -> Table:
    return Table(list(columns), [[cell(row) for cell in columns.values()] for row in frame.itertuples()])


def _by_method(frame: pd.DataFrame, columns: Mapping[str, Callable[[Any], str]]) -> Table:
    return _table(frame, {"Method": lambda row: method_label(row.method), **columns})


def _intervals(frame: pd.DataFrame, name: str = "estimate") -> Callable[[Any], str]:
    """A column of estimates with their intervals, with the same decimals throughout."""
    lower, upper = (end if name == "estimate" else f"{name}_{end}" for end in ("lower", "upper"))
    width = _usual_width(frame[upper] - frame[lower])
    return lambda row: with_interval(getattr(row, name), getattr(row, lower), getattr(row, upper), width)


def _usual_width(widths: pd.Series) -> float | None:
    finite = widths[widths.between(0, math.inf, inclusive="neither")]
    return float(finite.median()) if len(finite) else None


def _effects(frame: pd.DataFrame, names: Names) -> dict[str, Callable[[Any], str]]:
    return {f"Average effect ({names.confidence} interval)": _intervals(frame)}


def _numbers(frame: pd.DataFrame, headers: Mapping[str, str], digits: int = 3) -> dict[str, Callable[[Any], str]]:
    """Columns with the same decimals throughout."""
    largest = frame[list(headers.values())].abs().fillna(0).to_numpy(float).max(initial=0)

    def cell(name: str) -> Callable[[Any], str]:
        return lambda row: WITHHELD if pd.isna(value := getattr(row, name)) else number(value, largest, digits)

    return {header: cell(name) for header, name in headers.items()}


def _grouped(header: Sequence[str], groups: Iterable[tuple[str, Table]]) -> Table:
    return Table(header, [row for title, table in groups for row in ([title], *table.rows)])


def _baseline(tables: Tables, names: Names) -> Table:
    sizes = tables["flow"].set_index(["group", "step"])["people"]

    def cell(group: str) -> Callable[[Any], str]:
        def text(row: Any) -> str:
            people, mean, sd = (getattr(row, f"{group}_{name}") for name in ("count", "mean", "sd"))
            if getattr(row, f"{group}_withheld"):
                return WITHHELD
            if row.kind == "number":
                shown = [number(value, sd or mean, BASELINE_DIGITS) for value in (mean, sd)]
                return "–" if pd.isna(mean) else f"{shown[0]} ({shown[1]})"
            if pd.isna(people):
                return "–"
            return count(people) + ("" if pd.isna(mean) else f" ({people / sizes[group, ANALYSED]:.0%})")

        return text

    titles = {"treated": "Trial, treated", "control": "Trial, control", "external": "External"}
    if alone := "external" not in sizes:
        titles = {"treated": "Treated", "control": "Control"}
    columns = {
        "Characteristic": lambda row: names.term(row.variable, row.level),
        **{f"{title} (n\u00a0=\u00a0{count(sizes[group, ANALYSED])})": cell(group) for group, title in titles.items()},
    }
    if alone:
        return _table(names.baseline_rows(tables["baseline"]), columns)
    blocks = names.baseline_rows(tables["baseline"]).groupby("block", sort=False)
    return _grouped(list(columns), ((_BLOCKS[str(block)], _table(own, columns)) for block, own in blocks))


def _attrition(tables: Tables) -> Table:
    people, rows = tables["flow"].set_index(["group", "step"])["people"], []
    for arm in ("treated", "control"):
        randomized, lost = people[arm, RANDOMIZED], people[arm, NO_OUTCOME]
        share = "" if pd.isna(lost / randomized) else f" ({lost / randomized:.1%})"
        rows.append([arm.capitalize(), count(randomized), count(lost) + share])
    return Table(["Arm", "Randomized", "Outcome missing"], rows)


def _widths(tables: Tables) -> Table:
    table = tables["widths"]
    widths = {
        "Mean width": "mean_width",
        "Median": "median_width",
        "Lower quartile": "lower_quartile",
        "Upper quartile": "upper_quartile",
    }
    columns = _numbers(table, widths) | _numbers(table, {"Mean radius": "mean_radius"})
    titles = {
        "credible": "Credible",
        "projection": "Projection",
        "post_lasso": "Post-lasso (ignores selection; too narrow)",
    }
    return _grouped(
        ["Method", *columns],
        (
            (title, _by_method(table[table["kind"] == kind], columns))
            for kind, title in titles.items()
            if kind in set(table["kind"])
        ),
    )


def _tests(tables: Tables) -> Table:
    tests = tables["evaluation"].set_index(["method", "test"])

    def cell(test: str) -> Callable[[Any], str]:
        text = _intervals(tables["evaluation"][tables["evaluation"]["test"] == test])
        return lambda row: text(tests.loc[row.method, test])

    columns = {
        "Calibration slope": cell("calibration"),
        "Top less bottom group": cell("gap"),
        "RATE": cell("rate"),
    }
    return _by_method(tables["heterogeneity"], {"Linear heterogeneity, p": lambda row: p_value(row.p_value), **columns})


def _splits(tables: Tables) -> Table:
    by_method = tables["splits"].groupby("method", sort=False)
    spread = by_method.agg(
        low=("ate", "min"), high=("ate", "max"), distance=("cate_distance", "mean"), sd=("cate_sd", "mean")
    )
    se = tables["ate"]["se"].max()
    return _by_method(
        spread.reset_index(),
        {
            "Average effect, lowest to highest": lambda row: f"{number(row.low, se)} to {number(row.high, se)}",
            **_numbers(spread, {"SD of the CATEs": "sd", "A split's distance from the reported CATEs": "distance"}, 2),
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
    return _by_method(table, _numbers(table, headers, 2))


def _subgroups(tables: Tables, names: Names) -> Table:
    table = names.in_order(names.primary_rows(tables["subgroups"]))
    usual = _usual_width(table["upper"] - table["lower"])

    def like(row: Any) -> float | None:
        """A row whose size is withheld is released rounded."""
        figures = (row.estimate, row.lower, row.upper, row.band_lower, row.band_upper)
        return usual if pd.notna(row.people) else released_width(row.upper - row.lower, figures)

    return _table(
        table,
        {
            "Subgroup": lambda row: names.term(row.variable, row.level),
            "People": lambda row: count(row.people),
            f"Average effect ({names.confidence} interval)": lambda row: with_interval(
                row.estimate, row.lower, row.upper, like(row)
            ),
            "Simultaneous band": lambda row: "\u00a0to\u00a0".join(
                number(end, like(row)) for end in (row.band_lower, row.band_upper)
            ),
            "Mean of the CATEs": lambda row: number(row.mean_cate, like(row)),
        },
    )


def _scores(table: pd.DataFrame, names: Names) -> Table:
    if "id" not in table:
        return _distribution(table)
    own = names.primary_rows(table)
    return _table(
        own,
        {
            "Profile": lambda row: row.id,
            **_numbers(own, {"CATE": "cate"}, 2),
            **(
                {
                    "Its credible interval": lambda row: "\u00a0to\u00a0".join(
                        number(end, row.credible_upper - row.credible_lower)
                        for end in (row.credible_lower, row.credible_upper)
                    )
                }
                if own["credible_lower"].notna().any()
                else {}
            ),
            f"Projection ({names.confidence} interval)": _intervals(own),
        },
    )


def _overlap(row: Any) -> str:
    if not row.share_at_most:
        return "none"
    return f"{row.share_above:.0%} to {row.share_at_most:.0%}" if row.share_above else f"up to {row.share_at_most:.0%}"


def _about_external(tables: Tables, names: Names) -> dict[str, Table]:
    borrowing = tables["borrowing"]
    gains = borrowing[borrowing["method"] != BASELINE_METHOD]
    errors = _numbers(borrowing, {"Error, control": "control_error", "Error, treated": "treated_error"}, 4)
    return {
        "imputation": _table(
            tables["imputation"],
            {
                "Covariate": lambda row: names.term(row.variable, row.level),
                "Sample": lambda row: "External, held out" if row.sample == "external" else "Trial",
                "Score": lambda row: f"{row.metric} {number(row.score, 0.1)}",
                "True mean": lambda row: number(row.observed_mean, digits=3),
                "Imputed mean": lambda row: number(row.imputed_mean, digits=3),
            },
        ),
        "errors": _by_method(
            borrowing, errors | _numbers(borrowing, {"Pseudo-outcome variance": "pseudo_outcome_variance"}, 4)
        ),
        "borrowing": _by_method(
            gains,
            {
                "Verdict": lambda row: row.verdict.capitalize(),
                "Borrowing check": _intervals(gains, "check"),
                "Extra participants": _intervals(gains, "extra_participants"),
                "Fall in CATE error": _intervals(gains, "cate_gain"),
            },
        ),
        "overlap": _table(
            tables["overlap"],
            {
                "Covariate": lambda row: "Any of them" if pd.isna(row.variable) else names.of(row.variable),
                "Participants outside": _overlap,
            },
        ),
    }


def page_tables(tables: Tables, names: Names) -> dict[str, Table]:
    shown = {
        "ate": _by_method(
            tables["ate"],
            {
                **_effects(tables["ate"], names),
                **_numbers(tables["ate"], {"Standard error": "se"}),
                "p": lambda row: p_value(row.p_value),
            },
        ),
        "baseline": _baseline(tables, names),
        "attrition": _attrition(tables),
        "weighted": _by_method(tables["weighted"], _effects(tables["weighted"], names)),
        "complete_cases": _table(
            tables["complete_cases"],
            {"Sample": lambda row: row.sample.capitalize(), **_effects(tables["complete_cases"], names)},
        ),
        "cleaning": _table(
            tables["cleaning"],
            {
                "Verdict": lambda row: row.verdict.capitalize(),
                "Measurements": lambda row: count(row.measurements),
            },
        ),
        "cate_summary": _distribution(tables["cate_summary"]),
        "widths": _widths(tables),
        "subgroups": _subgroups(tables, names),
        "tests": _tests(tables),
        "weights": _table(
            tables["weights"],
            {
                "Candidate": lambda row: row.candidate.capitalize(),
                "Weight in the baseline": lambda row: f"{row.baseline_weight:.2f}",
                "Weight in the CATE": lambda row: f"{row.cate_weight:.2f}",
            },
        ),
        "splits": _splits(tables),
    }
    if "borrowing" in tables:
        shown |= _about_external(tables, names)
    if "bootstrap" in tables:
        shown["bootstrap"] = _by_method(
            tables["bootstrap"],
            _effects(tables["bootstrap"], names) | _numbers(tables["bootstrap"], {"Standard error": "se"}),
        )
    if "scores" in tables:
        shown["scores"] = _scores(tables["scores"], names)
    return shown
