"""Kaplan and Meier's curve up to a horizon, with each person's influence on it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from mroscar.base.arrays import Codes, Mask, Matrix, Vector
from mroscar.samples.follow_up import Horizon


@dataclass(frozen=True)
class Curve:
    """A step at time 0 and at each event's time. At a tie, events come before censorings."""

    horizon: Horizon
    times: Vector
    at_risk: Vector
    events: Vector
    last_step: Codes
    """The last step at which each person was at risk."""
    failed: Mask
    weights: Vector

    @property
    def survival(self) -> Vector:
        return np.cumprod(1 - self.events / self.at_risk)

    @property
    def _per_survivor(self) -> Vector:
        left = self.at_risk - self.events
        return np.asarray(1 / np.where(left > 1e-9, left, np.inf))

    def summary(self) -> tuple[float, Vector]:
        """The restricted mean or the risk, and each person's influence. Its squares add up to Greenwood's variance."""
        if self.horizon.estimand == "rmst":
            later = np.cumsum((self.survival * np.diff(self.times, append=self.horizon.time))[::-1])[::-1]
            estimate = later[0]
        else:
            estimate, later = 1 - self.survival[-1], np.full(len(self.times), -self.survival[-1])
        jump = later * self._per_survivor
        expected = np.cumsum(jump * self.events / self.at_risk)
        return float(estimate), self.weights * (expected[self.last_step] - self.failed * jump[self.last_step])

    def log_errors(self, clusters: Codes | None) -> Vector:
        """Of the logarithm of the curve at each step: Greenwood's for unweighted people, or robust to clusters."""
        expected = np.cumsum(self._per_survivor * self.events / self.at_risk)
        if clusters is None:
            return np.sqrt(expected)
        _, unit = np.unique(clusters, return_inverse=True)
        count, variance = unit.max() + 1, np.zeros(len(self.times))
        final = self.weights * (expected[self.last_step] - self.failed * self._per_survivor[self.last_step])
        staying, settled = np.bincount(unit, self.weights), np.zeros(count)
        order = np.argsort(self.last_step, kind="stable")
        for step, own in enumerate(np.split(order, self.last_step[order].searchsorted(range(1, len(variance))))):
            staying -= np.bincount(unit[own], self.weights[own], count)
            settled += np.bincount(unit[own], final[own], count)
            variance[step] = np.sum((settled + staying * expected[step]) ** 2)
        return np.sqrt(variance * count / (count - 1))

    def limits(self, clusters: Codes | None, df: float, level: float) -> Matrix:
        """Lower and upper, on the log-log scale. A curve at 0 or 1 has no error to go by, and is its own limits."""
        survival = self.survival
        inside = (survival > 1e-12) & (survival < 1)
        spread = stdtrit(df, (1 + level) / 2) * self.log_errors(clusters) / -np.log(np.where(inside, survival, 0.5))
        return np.asarray(survival ** np.exp(np.outer([1, -1], np.minimum(spread * inside, 50))))


def kaplan_meier(time: Vector, event: Mask, horizon: Horizon, weights: Vector | None = None) -> Curve:
    weights = np.ones(len(time)) if weights is None else weights
    failed = (event == 1) & (time <= horizon.time)
    times = np.unique(np.append(0.0, time[failed]))
    step = times.searchsorted(time, "right") - 1
    at_risk = np.cumsum(np.bincount(step, weights, len(times))[::-1])[::-1]
    return Curve(horizon, times, at_risk, np.bincount(step, weights * failed, len(times)), step, failed, weights)
