"""Relative effects, from the two adjusted arm means whose difference is the average effect."""

import numpy as np
import pandas as pd

from mroscar.base.arrays import Matrix, Vector
from mroscar.estimation.held_out import HeldOut
from mroscar.inference.arms import had_event
from mroscar.inference.stratified import average_effect
from mroscar.samples.follow_up import Horizon
from mroscar.samples.matrices import Trial

RISK_RATIO, ODDS_RATIO, MEANS_RATIO = "risk ratio", "odds ratio", "ratio of restricted means"


def measures(trial: Trial, horizon: Horizon | None) -> list[str]:
    if horizon:
        return [MEANS_RATIO if horizon.estimand == "rmst" else RISK_RATIO]
    return [RISK_RATIO, ODDS_RATIO] if trial.binary else []


def arm_scores(trial: Trial, held_out: HeldOut) -> Matrix:
    """μₐ + 1(A = a)(Y − μₐ)/πₐ, indexed by [arm, person]. The treated arm's less the control's is ψ."""
    chance = np.where(trial.treated, trial.propensity, 1 - trial.propensity)
    own, psi = trial.outcome + held_out.residual * (1 / chance - 1), held_out.pseudo_outcome
    return np.array([own - psi * trial.treated, own + psi * ~trial.treated])


def log_ratio(measure: str, scores: Matrix, trial: Trial, horizon: Horizon | None) -> Vector | None:
    """A value a person, whose mean is the ratio's logarithm and whose error is the delta method's.

    There is none if an arm has no events, or for odds nothing else: its adjusted mean is then only the models' noise.
    """
    means, odds = scores.mean(axis=1), measure == ODDS_RATIO
    arms = [np.asarray(had_event(trial, horizon))[trial.treated == arm] for arm in (False, True)]
    if means.min() <= 0 or (measure != MEANS_RATIO and not all(own.any() for own in arms)):
        return None
    if odds and (means.max() >= 1 or any(own.all() for own in arms)):
        return None
    rest = 1 - means if odds else np.ones(2)
    logs = np.log(means / rest)[:, None] + (scores - means[:, None]) / (means * rest)[:, None]
    return np.asarray(logs[1] - logs[0])


def from_logs(logs: Matrix) -> Matrix:
    """Rows of an estimate and its limits. One that is uncertain by a factor of a million is left blank."""
    return np.asarray(np.exp(np.where(logs[:, 2:] - logs[:, :1] < np.log(1e6), logs, np.nan)))


def ratios(trial: Trial, held_out: HeldOut, horizon: Horizon | None, level: float) -> pd.DataFrame:
    """Treated over control. A continuous outcome has no rows."""
    scores, names = arm_scores(trial, held_out), measures(trial, horizon)
    logs = np.full((len(names), 3), np.nan)
    for row, measure in enumerate(names):
        if (values := log_ratio(measure, scores, trial, horizon)) is not None:
            found = average_effect(values, trial, level)
            logs[row] = found.estimate, found.lower, found.upper
    table = pd.DataFrame(from_logs(logs), columns=["estimate", "lower", "upper"])
    return pd.DataFrame({"measure": pd.array(names, "str")}).join(table)
