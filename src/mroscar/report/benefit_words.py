"""Who benefits, in sentences. The opening and the section share them, and decide nothing of their own."""

from typing import Any

import pandas as pd

from mroscar.disclosure.vocabulary import SOME, in_words
from mroscar.report.wording import Names, Tables, p_equals, released_width

COMPARATORS = {"over_all": "everyone", "over_none": "no one"}


def _more_benefit(driver: Any, names: Names) -> str:
    if pd.notna(driver.trend):
        return f"more benefit with {'higher' if driver.trend > 0 else 'lower'} {names.of(driver.variable)}"
    if pd.notna(driver.level):
        return f"more benefit with {names.term(driver.variable, driver.level, driver.reference)}"
    return f"a benefit that differs with {names.of(driver.variable)}"


def drivers_sentence(tables: Tables, names: Names) -> str:
    """For a study whose effect varies."""
    table = names.primary_rows(tables["drivers"])
    named = list(table[table["named"]].itertuples())
    if not named:
        return "No covariate sets enough people apart to be named."
    if (strongest := table["p_adjusted"].iloc[0]) >= 1 - names.settings["level"]:
        return (
            f"The likeliest driver is {names.of(str(named[0].variable))}: there is {_more_benefit(named[0], names)}. "
            f"The trial cannot be sure that it is this covariate rather than another (adjusted {p_equals(strongest)})."
        )
    found = (f"{_more_benefit(row, names)} ({p_equals(row.p_adjusted)})" for row in named)
    return f"Allowing for the number of covariates, there is {'; and '.join(found)}."


def rule_row(tables: Tables, names: Names) -> pd.Series:
    return names.primary_row(tables["rule"])


def rule_words(tables: Tables, names: Names) -> str:
    rule = rule_row(tables, names)
    if rule["withheld"]:
        return "The rule is withheld, because one of its groups is small."
    share = f" That is about {rule['share']:.0%} of the participants." if pd.notna(rule["share"]) else ""
    return in_words(rule["treats"], names.primary_rows(tables["rule_terms"]), names.of) + share


def gain_width(rule: pd.Series) -> float:
    """What both gains were rounded by."""
    width = max(rule[f"{name}_upper"] - rule[f"{name}_lower"] for name in COMPARATORS)
    return released_width(width, [rule[name + end] for name in COMPARATORS for end in ("", "_lower", "_upper")])


def _worthwhile(tables: Tables, names: Names) -> str:
    least = rule_row(tables, names)["least_worthwhile_effect"]
    amount = f"{least:,.10g} {names.unit}".rstrip()
    return f" A benefit counts only beyond {amount}, the least worthwhile effect." if least else ""


def _gains(tables: Tables, names: Names) -> str:
    rule = rule_row(tables, names)
    if names.rare_events:
        return "Its gains are withheld."

    def gain(name: str) -> str:
        amount = names.effect(rule[name], rule[f"{name}_lower"], rule[f"{name}_upper"], gain_width(rule))
        return f"{amount} over treating {COMPARATORS[name]}"

    return f"Among held-out participants, the mean gain is {' and '.join(map(gain, COMPARATORS))}."


def unbeaten(rule: pd.Series) -> list[str]:
    """Whom one could as well treat."""
    return [whom for name, whom in COMPARATORS.items() if not rule[f"{name}_lower"] > 0]


def rule_finding(tables: Tables, names: Names) -> tuple[str, str]:
    """A headline and a few sentences, which give the rule only if it is to be named."""
    rule, worthwhile = rule_row(tables, names), _worthwhile(tables, names)
    if rule["named"]:
        return (
            "A simple rule does better than treating everyone or no one.",
            f"{rule_words(tables, names)} {_gains(tables, names)}{worthwhile}",
        )
    if rule["treats"] != SOME:
        detail = "No simple division of the participants gained enough over treating all of them alike."
    elif names.rare_events:
        detail = "The gains of the best simple rule are withheld."
    elif others := unbeaten(rule):
        whom = " or ".join(others)
        detail = f"Among held-out participants, the best simple rule was not clearly better than treating {whom}."
    else:
        detail = "One did well among held-out participants, but without evidence that the effect varies it is a lead."
    return "No rule of whom to treat can be recommended.", detail + worthwhile
