"""What each figure shows, in words, for a reader who cannot see it."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import pandas as pd

from mroscar.disclosure.counts import RANDOMIZED, ROWS
from mroscar.disclosure.vocabulary import ANALYSED, BASELINE_METHOD, INTERCEPT
from mroscar.report.effect_figures import is_flat
from mroscar.report.parts.average import ratio
from mroscar.report.parts.borrowing import extra_participants, variance_saved
from mroscar.report.parts.studied import people
from mroscar.report.wording import (
    ARMS,
    Names,
    Tables,
    capital,
    count,
    method_label,
    number,
    percent,
    quartile_label,
    released_width,
    with_interval,
)

_MOST = 12


def _series(lead: str, items: Iterable[str]) -> str:
    said = list(items)
    return f"{lead}. {'; '.join(said[:_MOST]) or 'There is nothing to show'}{'; and more' * (len(said) > _MOST)}."


def _effect(row: Any) -> str:
    figures = (row.estimate, row.lower, row.upper)
    return with_interval(*figures, released_width(row.upper - row.lower, figures))


def _flow(tables: Tables, names: Names) -> str:
    sizes = people(tables)
    said = [
        f"{names.arm(arm, heading=True)}: {count(sizes[arm, RANDOMIZED])} randomized, "
        f"{count(sizes[arm, ANALYSED])} analysed"
        for arm in ARMS
    ]
    if "external" in sizes:
        said.append(
            f"External data: {count(sizes['external', ROWS])} people, {count(sizes['external', ANALYSED])} used"
        )
    return _series("Flow diagram", said)


def _survival(tables: Tables, names: Names) -> str:
    curves, at_risk = tables["curves"].dropna(subset="survival"), tables["at_risk"]

    def course(arm: str) -> str:
        own = curves[(curves["arm"] == arm) & (curves["time"] <= names.settings["outcome"]["horizon"])]
        ends = f"{percent(own['survival'].iloc[-1])} at {own['time'].iloc[-1]:,.10g}" if len(own) else "withheld"
        left = (f"{count(row.people)} at {row.time:,.10g}" for row in at_risk[at_risk["arm"] == arm].itertuples())
        return f"{names.arm(arm, heading=True)}: {ends}, with numbers at risk of {', '.join(left) or 'withheld'}"

    return _series(
        f"Kaplan–Meier curves of the share without {names.outcome}, by time in {names.time_unit}", map(course, ARMS)
    )


def _balance(tables: Tables, names: Names) -> str:
    rows = names.baseline_rows(tables["baseline"])

    def largest(column: str, between: str) -> str:
        sizes = rows[column].abs().dropna()
        row = rows.loc[sizes.idxmax()]
        return (
            f"Between {between}, {(sizes > 0.1).sum()} of the {len(sizes)} shown exceed 0.1, and the largest is "
            f"{number(sizes.max(), 0.1)}, for {names.term(row.variable, row.level)}"
        )

    pairs = {"smd_arms": "the arms", "smd_sources": "the trial and the external data"}
    known = (column for column in rows.columns.intersection(list(pairs)) if rows[column].notna().any())
    return _series("Dot plot of standardized differences", (largest(column, pairs[column]) for column in known))


def _imputation(tables: Tables, names: Names) -> str:
    said = (
        f"{names.term(row.variable, row.level)}, {row.sample} sample: {row.metric} {number(row.score, 0.1)}"
        for row in tables["imputation"].itertuples()
    )
    return _series("Dot plot of imputation scores", said)


def _sorted(tables: Tables, names: Names, kind: str) -> str:
    table, widths = tables["sorted_intervals"], tables["widths"].set_index(["method", "kind"])["mean_width"]

    def panel(method: str, own: pd.DataFrame) -> str:
        if is_flat(own):
            return f"{method_label(method)}: everyone has the same effect, so there is nothing to sort"
        share = ((own["lower"] > 0) | (own["upper"] < 0)).mean()
        many = "none" if share == 0 else "all" if share == 1 else "most" if share > 0.5 else "a minority"
        width = names.amount(widths[method, kind])
        return f"{method_label(method)}: they are {width} wide on average, and {many} exclude zero"

    panels = table[table["kind"] == kind].groupby("method", sort=False)
    lead = f"Participants in order of their effect, with {kind.replace('_', '-')} intervals"
    return _series(lead, (panel(str(method), own) for method, own in panels))


def _covariate_effects(tables: Tables, names: Names) -> str:
    table = names.primary_rows(tables["coefficients"])
    table = table[table["variable"] != INTERCEPT]
    clear = [
        f"{names.term(row.variable, row.level, row.reference)} {'raises' if row.lower > 0 else 'lowers'} the effect"
        for row in table[(table["lower"] > 0) | (table["upper"] < 0)].itertuples()
    ]
    lead = (
        f"Forest plot of how the effect changes with each covariate. By {method_label(names.primary)}, "
        f"{len(clear)} of {len(table)} intervals exclude zero"
    )
    return _series(lead, clear) if clear else f"{lead}."


def _groups(tables: Tables, names: Names, table: str, lead: str) -> str:
    rows = names.in_order(names.primary_rows(tables[table])).itertuples()
    return _series(names.in_units(lead), (f"{names.term(row.variable, row.level)}, {_effect(row)}" for row in rows))


def _benefit(tables: Tables, names: Names) -> str:
    said = (
        f"Group {row.group}: observed {_effect(row)}, predicted {number(row.predicted, row.upper - row.lower)}"
        for row in names.primary_rows(tables["quantiles"]).itertuples()
    )
    curve = names.primary_rows(tables["targeting"])
    above = "somewhere" if (curve["lower"] > 0).any() else "nowhere"
    groups = _series(names.in_units("Effects from the most to the least predicted benefit"), said)
    return f"{groups} The targeting curve's interval is {above} above zero."


def _risk(tables: Tables, names: Names) -> str:
    def group(row: Any) -> str:
        relative = "" if pd.isna(row.ratio) else f", {names.ratio} {ratio(row.ratio, row.ratio_lower, row.ratio_upper)}"
        return f"quartile {quartile_label(row.quartile)}: {_effect(row)}{relative}"

    said = map(capital, map(group, names.primary_rows(tables["risk_groups"]).itertuples()))
    return _series(names.in_units("The effect by quartile of baseline risk"), said)


def _borrowing(tables: Tables, names: Names) -> str:
    said = (
        f"{method_label(row.method)}: variance saved {variance_saved(row)}, or {percent(row.variance_saved_shuffled)} "
        f"when shuffled, and extra participants {extra_participants(row)}"
        for row in tables["borrowing"].itertuples()
        if row.method != BASELINE_METHOD
    )
    return _series(f"Forest plots of the gains over RACER, with {names.confidence} intervals", said)


DESCRIBE: dict[str, Callable[[Tables, Names], str]] = {
    "flow": _flow,
    "survival": _survival,
    "balance": _balance,
    "imputation": _imputation,
    **{f"sorted_{kind}": partial(_sorted, kind=kind) for kind in ("credible", "projection", "post_lasso")},
    "covariate_effects": _covariate_effects,
    "subgroups": partial(_groups, table="subgroups", lead="Forest plot of the effect in each prespecified subgroup"),
    "benefit": _benefit,
    "drivers": partial(_groups, table="driver_effects", lead="The effect in groups of the leading covariates"),
    "risk": _risk,
    "borrowing": _borrowing,
}
