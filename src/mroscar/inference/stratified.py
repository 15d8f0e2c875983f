"""Errors of whole-trial effects that credit stratified randomization.

Had the arms been drawn independently, their chance imbalance in a stratum would add π(1 − π) g² a unit to the variance.
g is the gap between the arms' mean influence there, which for ψ is RobinCar2's r₁/π + r₀/(1 − π) in the arms' mean
residuals. That part is taken out, and the imbalance that the trial really has is put in its place.
"""

import numpy as np
import pandas as pd

from mroscar.base.arrays import Vector
from mroscar.inference.regression import Estimate, degrees_of_freedom, interval, mean
from mroscar.samples.matrices import Trial


def credit(influence: Vector, trial: Trial, weights: Vector | None = None) -> tuple[float, float]:
    """The factor on an estimate's variance, and the degrees of freedom. `influence` has a value a person.

    `weights` say how many randomized people each one stands for.
    """
    df = degrees_of_freedom(trial.cluster)
    if np.ptp(trial.stratum) == 0:
        return 1.0, df
    people = {"stratum": trial.stratum, "propensity": trial.propensity, "treated": trial.treated}
    by_unit = (
        pd.DataFrame(people).assign(move=influence, weight=1.0 if weights is None else weights).groupby(trial.units)
    )
    units = by_unit.first().assign(move=by_unit["move"].sum(), weight=by_unit["weight"].mean())
    plain = (units["move"] ** 2).sum()
    if not plain or by_unit["stratum"].nunique().max() > 1:  # strata that cut across clusters balanced nothing
        return 1.0, df
    stratum = units.groupby(["stratum", "propensity"]).ngroup().to_numpy()
    move, treated, share = (units[name].to_numpy() for name in ("move", "treated", "propensity"))
    arms = units["move"].groupby([treated, stratum]).agg(["size", "mean", "var"]).unstack(0)
    sizes = arms["size"].fillna(0).to_numpy()
    large, df_left = sizes.min(axis=1) > 1, max(len(units) - int(np.count_nonzero(sizes.min(axis=1))) - 1, 1)

    # A squared gap is too large by its own variance, which in small strata is most of it.
    gaps = (arms["mean"][True] - arms["mean"][False]) ** 2 - (arms["var"] / arms["size"]).sum(axis=1)
    by_chance = sizes.prod(axis=1) / sizes.sum(axis=1)
    # One unit in an arm shows no variance, so such a stratum counts as a whole, as a matched pair does.
    as_whole = np.bincount(stratum, move) ** 2 * (1 + 1 / df_left) * (1 - 1 / len(units))
    saved = np.where(large, by_chance * gaps, np.bincount(stratum, move**2) - as_whole).sum()
    excess = np.bincount(stratum, units["weight"] * (treated - share))
    lost = (_own_imbalance(excess, np.bincount(stratum, share * (1 - share))) * gaps)[large].sum()
    factor = 1 - (max(saved, 0) - max(lost, 0)) / plain
    return float(max(factor, 0)), df if trial.cluster is None and large.all() else df_left


def _own_imbalance(excess: Vector, variance: Vector) -> Vector:
    """Each stratum's squared excess of treated units, beyond its part of the whole trial's, which moves no estimate."""
    part = variance / variance.sum()
    return np.asarray((excess - part * excess.sum()) ** 2 / (1 - part))


def credited(
    estimate: float, se: float, influence: Vector, trial: Trial, level: float, weights: Vector | None = None
) -> Estimate:
    """`se` is the error under simple randomization."""
    factor, df = credit(influence, trial, weights)
    return interval(estimate, se * np.sqrt(factor), df, level)


def average_effect(psi: Vector, trial: Trial, level: float, weights: Vector | None = None) -> Estimate:
    plain = mean(psi, trial.cluster, level, weights)
    influence = (psi - plain.estimate) * (1 if weights is None else weights)
    return credited(plain.estimate, plain.se, influence, trial, level, weights)
