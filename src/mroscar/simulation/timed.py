"""A time to an event, with dropout that depends on the arm and on the covariates. docs/simulations.md has details."""

import numpy as np
import pandas as pd
from scipy.special import gamma, gammainc

from mroscar.base.arrays import Vector
from mroscar.samples.follow_up import Horizon
from mroscar.simulation.replicate import PROPENSITY, SimulatedStudy
from mroscar.study.designs import TimedDesign

HORIZON, _SHAPE, _EXTERNAL = 3.0, 1.3, 2000
_SHARED, _TRIAL_ONLY = ["z1", "z2", "z3", "z4", "z5"], ["u1", "u2"]


def _mean(rate: Vector, until: float, estimand: str) -> Vector:
    """Of a time whose survival is exp(−rate t^shape): cut at `until`, or its chance of being shorter."""
    if estimand == "risk":
        return np.asarray(1 - np.exp(-rate * until**_SHAPE))
    return np.asarray(rate ** (-1 / _SHAPE) * gamma(1 + 1 / _SHAPE) * gammainc(1 / _SHAPE, rate * until**_SHAPE))


def timed_study(design: TimedDesign, rng: np.random.Generator) -> SimulatedStudy:
    """The event's hazard has an interaction that no Cox model here holds."""

    def people(size: int, in_trial: bool = True) -> pd.DataFrame:
        x = pd.DataFrame(rng.normal(size=(size, 7)), columns=[*_SHARED, *_TRIAL_ONLY])
        x["z3"], x["z4"] = (x["z3"] > 0) * 1.0, np.exp(x["z4"] / 2)
        sick = 0.7 * x["z1"] + 0.5 * x["z3"] + 0.8 * np.log(x["z4"]) + 0.3 * x["u1"] + 0.3 * x["z1"] * x["z3"]
        if design.corrupted and not in_trial:
            sick = x["z2"] - 0.5 * sick
        arm = (rng.random(size) < PROPENSITY * in_trial) * 1
        rate = 0.15 * np.exp(sick.to_numpy())
        rates = np.array([rate, rate * (1 if design.constant else np.exp(-0.5 + 0.4 * x["z2"].to_numpy()))])
        tau = np.diff(_mean(rates, HORIZON, design.estimand), axis=0)[0]
        time = (rng.exponential(size=size) / rates[arm, np.arange(size)]) ** (1 / _SHAPE)
        leaving = 0.1 * np.exp(0.6 * arm + (0.3 + 0.4 * arm) * x["z1"] + 0.4 * x["z3"] - 0.3 * x["u1"])
        dropout = np.minimum(rng.exponential(size=size) / leaving, rng.uniform(HORIZON - 0.5, HORIZON + 3, size))
        observed = {"time": np.minimum(time, dropout), "y": (time <= dropout) * 1.0}
        return x.assign(v=x["z1"] + rng.normal(size=size), a=arm, **observed, tau=tau, tau_full=tau)

    return SimulatedStudy(
        people(design.size).drop(columns="v"),
        people(_EXTERNAL, in_trial=False)[[*_SHARED, "v", "a", "time", "y"]],
        _TRIAL_ONLY,
        _SHARED,
        ["v"],
        people,
        modifiers=["z1", "z2", "z3"],
        subgroups=["z2", "z3"],
        horizon=Horizon(HORIZON, design.estimand),
    )
