"""A censored time as an outcome Y* with the mean that it would have had without censoring.

    Y* = Δ f(y)/G(y−) + (1 − Δ) Q(y)/G(y) − ∫ Q(t) dΛ(t)/G(t)

f is the time cut at the horizon, or whether the event came by then. G is the chance of staying uncensored, Λ its
cumulative hazard, and Q(t) the mean of f among those still event-free at t. The mean of Y* is right if G or Q is.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from mroscar.base.arrays import Mask, Matrix, Vector
from mroscar.learners.clipping import limits_of
from mroscar.learners.cox import RiskSets, predictors, relative_hazards
from mroscar.learners.lasso import standardize
from mroscar.samples.follow_up import Horizon

_LEAST_UNCENSORED = 0.05  # no one weighs over 20, unless the whole arm does


@dataclass(frozen=True)
class Uncensored:
    outcome: Vector
    chance: Vector
    """G just before the horizon: each person's chance of being followed that long."""


@dataclass(frozen=True)
class _Hazard:
    """Kaplan and Meier's at each step, to the power of a person's hazard relative to the mean of those at risk."""

    relative: Vector
    log_staying: Vector
    overall: Vector
    """The logarithm of the Kaplan–Meier curve after each step."""


def _hazard(x: Matrix, sets: RiskSets) -> _Hazard:
    relative, at_risk = relative_hazards(x, sets), np.maximum(sets.totals(np.ones(len(x))), 1)
    log_staying = np.log(np.maximum(1 - sets.failures() / at_risk, 1e-100))
    return _Hazard(relative, log_staying * at_risk / np.maximum(sets.totals(relative), 1e-300), log_staying.cumsum())


def _candidates(x: Matrix) -> Matrix:
    """Each column, and the normal scores of one with many values, since a skewed one often acts through its log."""
    varied = [len(np.unique(column)) > 4 for column in x.T]
    normal = ndtri((rankdata(x[:, varied], axis=0) - 0.5) / len(x))
    return standardize(np.hstack([limits_of(x).clip(x), normal]))[0]


def _on_a_grid(time: Vector, horizon: float, most: int) -> Vector:
    """The work grows with the distinct times, so very many are moved to the nearest of `most` quantiles."""
    early = time < horizon
    if len(np.unique(time[early])) <= most:
        return time
    grid = np.unique(np.quantile(time[early], (np.arange(most) + 0.5) / most, method="lower"))
    return np.where(early, grid[np.searchsorted((grid[1:] + grid[:-1]) / 2, time)], time)


def uncensor(time: Vector, event: Mask, x: Matrix, horizon: Horizon, most_times: int = 2000) -> Uncensored:
    """For the people of one arm of one source. Without covariates, the mean of Y* is the Kaplan–Meier estimate.

    G and Q are Cox models, each on the covariates that predict either censoring or the event.
    """
    time = _on_a_grid(time, horizon.time, most_times)
    failed, lost = event & (time <= horizon.time), ~event & (time < horizon.time)
    times, step = np.unique(np.minimum(time, horizon.time), return_inverse=True)
    events, losses = RiskSets(step, failed, len(times)), RiskSets(step - failed, lost, len(times))  # events come first
    x = _candidates(x)
    x = x[:, sorted({*predictors(x, events), *predictors(x, losses)})]
    failing, leaving = _hazard(x, events), _hazard(x, losses)
    log_g, floor = (
        np.append(0, leaving.log_staying.cumsum()),
        np.minimum(np.append(0, leaving.overall), np.log(_LEAST_UNCENSORED)),
    )

    def uncensored_before(at: int) -> Vector:
        return np.asarray(np.exp(np.maximum(leaving.relative * log_g[at], floor[at])))

    if_event, if_none = (times, horizon.time) if horizon.estimand == "rmst" else (np.ones(len(times)), 0)
    q, outcome = np.full(len(time), float(if_none)), np.zeros(len(time))
    after = chance = uncensored_before(len(times))
    for at in reversed(range(len(times))):  # q is Q(times[at])
        before = uncensored_before(at) if leaving.log_staying[at] else after
        outcome += (step == at) * np.where(failed, if_event[at], q) / before - (step > at) * q * (
            1 / after - 1 / before
        )
        q, after = if_event[at] + (q - if_event[at]) * np.exp(failing.relative * failing.log_staying[at]), before
    return Uncensored(outcome, chance)
