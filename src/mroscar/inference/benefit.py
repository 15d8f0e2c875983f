"""Who benefits, and what of it is sure enough for the report's opening to name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mroscar.base.arrays import Codes, Matrix, Vector
from mroscar.inference.covariates import Covariate, covariates_in
from mroscar.inference.drivers import rank_drivers
from mroscar.inference.projection import modifiers_of
from mroscar.inference.rule import TreatmentRule, check_least_worthwhile, treatment_rule
from mroscar.samples.encoding import Feature
from mroscar.samples.matrices import Rows, Trial

MOST_NAMED, MOST_PLOTTED = 3, 4


@dataclass(frozen=True)
class Findings:
    p_value: float
    """Against a constant effect."""
    varies: bool
    drivers: pd.DataFrame
    """The strongest first. `named` marks those that the opening names."""
    rule: TreatmentRule
    rule_named: bool

    @property
    def named_drivers(self) -> list[str]:
        return list(self.drivers["variable"][self.drivers["named"]])


def decide(p_value: float, drivers: pd.DataFrame, rule: TreatmentRule, level: float) -> Findings:
    """Nothing is named unless one test finds that the effect varies, so that test's size bounds every false claim.

    Then the strongest covariate is named, with any others that are clear after adjustment; and the rule, if it
    clearly beats both treating everyone and treating no one.
    """
    varies, place = p_value < 1 - level, np.arange(len(drivers))
    named = varies & ((place == 0) | (drivers["p_adjusted"] < 1 - level)) & (place < MOST_NAMED)
    better = 0 < rule.share < 1 and min(rule.over_all.lower, rule.over_none.lower) > 0
    return Findings(p_value, varies, drivers.assign(named=named), rule, varies and better)


@dataclass(frozen=True)
class Search:
    """Where to look, which is the same for every method."""

    trial: Trial
    covariates: Mapping[str, Covariate]
    design: Matrix
    folds: Codes

    def findings(self, psi: Vector, sign: int, least_worthwhile_effect: float, level: float) -> Findings:
        """`sign` is 1 if a higher outcome is better, else −1."""
        check_least_worthwhile(least_worthwhile_effect, self.trial)
        drivers = rank_drivers(self.covariates.values(), self.design, sign * psi, self.trial)
        rule = treatment_rule(self.covariates, sign * psi - least_worthwhile_effect, self.trial, self.folds, level)
        return decide(drivers.p_value, drivers.table, rule, level)

    def leading(self, findings: Findings) -> list[Covariate]:
        return [self.covariates[name] for name in findings.drivers["variable"][:MOST_PLOTTED]]


def search_among(
    trial: Trial, rows: Rows, features: Sequence[Feature], modifiers: Sequence[str] | None, folds: Codes
) -> Search:
    design = modifiers_of(trial, rows, features, modifiers).design.matrix(rows)
    return Search(trial, covariates_in(rows, features, modifiers), design, folds)
