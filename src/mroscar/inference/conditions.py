"""Conditions on one covariate, and a rule made of them in words."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mroscar.base.arrays import Mask
from mroscar.base.labels import number_label
from mroscar.inference.covariates import Covariate
from mroscar.samples.encoding import MISSING_LEVEL

ABOVE, AT_MOST, IS, IS_NOT = "is above", "is at most", "is", "is not"
EVERYONE, NO_ONE, SOME = "everyone", "no one", "some"
_DECILES = np.arange(1, 10) / 10
_TERMS = {"clause": int, "condition": int, "variable": "str", "relation": "str", "value": "str"}


@dataclass(frozen=True)
class Condition:
    variable: str
    relation: str
    values: tuple[str, ...]
    """Levels; or a cut, and then the missing level if those without a value are on this side."""

    def holds(self, covariates: Mapping[str, Covariate]) -> Mask:
        own = covariates[self.variable]
        if self.relation in (IS, IS_NOT):
            return np.isin(own.labels, self.values) == (self.relation == IS)
        above = own.values > float(self.values[0])
        return above if self.relation == ABOVE else ~above


Clause = tuple[Condition, ...]
"""Holds if all its conditions do. A rule treats those for whom any of its clauses holds."""


def divisions(covariate: Covariate) -> Iterator[tuple[Condition, Condition]]:
    """Pairs of opposite conditions: at round cuts near a number's deciles, and between common levels."""
    name, missing = covariate.name, (MISSING_LEVEL,) * bool(np.isnan(covariate.values).any())
    for cut in map(number_label, covariate.round_cuts(list(_DECILES))):
        yield Condition(name, ABOVE, (cut,)), Condition(name, AT_MOST, (cut, *missing))
    for levels in covariate.level_sets():
        others = tuple(level for level in covariate.common_levels if level not in levels)
        as_short = len(others) <= len(levels) and np.isin(covariate.labels, levels + others).all()
        yield Condition(name, IS, levels), Condition(name, *((IS, others) if as_short else (IS_NOT, levels)))


def terms_of(clauses: Sequence[Clause]) -> pd.DataFrame:
    """A row for each value of each condition."""
    rows = [
        (number, place, condition.variable, condition.relation, value)
        for number, clause in enumerate(clauses, 1)
        for place, condition in enumerate(clause, 1)
        for value in condition.values
    ]
    return pd.DataFrame(rows, columns=list(_TERMS)).astype(_TERMS)


def in_words(treats: str, terms: pd.DataFrame, called: Callable[[str], str] = str) -> str:
    """`called` gives the name of a covariate or of a level."""
    if treats != SOME:
        return f"Treat {treats}."
    clauses = (
        " and ".join(_condition_in_words(own, called) for _, own in clause.groupby("condition"))
        for _, clause in terms.groupby("clause")
    )
    return f"Treat if {'; or if '.join(clauses)}."


def _condition_in_words(terms: pd.DataFrame, called: Callable[[str], str]) -> str:
    name, relation, values = called(terms["variable"].iloc[0]), terms["relation"].iloc[0], list(terms["value"])
    if relation in (ABOVE, AT_MOST):
        return f"{name} {relation} {values[0].replace('-', '−')}" + " (or missing)" * (len(values) > 1)
    levels = ["missing" if value == MISSING_LEVEL else f"“{called(value)}”" for value in values]
    if relation == IS_NOT and len(levels) > 1:
        return f"{name} is neither {' nor '.join(levels)}"
    return f"{name} {relation} {' or '.join(levels)}"
