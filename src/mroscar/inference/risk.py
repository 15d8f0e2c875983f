"""The effect by quartile of baseline risk."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from mroscar.base.arrays import Matrix, Vector
from mroscar.estimation.held_out import Prognosis
from mroscar.inference.regression import group_means
from mroscar.inference.subgroups import estimable
from mroscar.samples.matrices import Trial

_GROUPS = 4


def _arm_means(trial: Trial, members: Matrix, treated: bool) -> Vector:
    """Weighted by the inverse probability of the arm, which may differ between strata."""
    weights = (trial.treated == treated) / (trial.propensity if treated else 1 - trial.propensity)
    return (weights * trial.outcome) @ members / (weights @ members)


def _effects(trial: Trial, psi: Vector, members: Matrix, level: float) -> pd.DataFrame:
    """The controls also helped to rank the others, which can raise the variance of a departure by the share π."""
    fit = group_means(psi, members, trial.cluster, trial.binary)
    table = fit.table(level, band=False)
    se = table["se"] * np.sqrt(1 + trial.propensity.mean() * (1 - members.mean(axis=0)))
    half = stdtrit(fit.df, (1 + level) / 2) * se
    return table.assign(se=se, lower=table["estimate"] - half, upper=table["estimate"] + half)


def risk_effects(trial: Trial, psi: Vector, score: Prognosis, sign: int, level: float) -> pd.DataFrame:
    """Quartile 4 has the worst outlook without treatment. `sign` is 1 if a higher outcome is better, else −1.

    People with one score stay together, so a coarse score gives fewer groups, and a flat one none.
    """
    rank = pd.Series(-sign * score.control_centile).round(12).rank().to_numpy()
    quartile = (_GROUPS * (rank - 0.5) / len(rank)).astype(int) + 1
    kept = [group for group in np.unique(quartile) if estimable(trial, quartile == group)]
    kept = kept if len(kept) > 1 else []
    members = 1.0 * (quartile[:, None] == np.array(kept, int))
    people = members.sum(axis=0).astype(int)
    groups = {
        "quartile": np.array(kept, int),
        "people": people,
        "predicted": score.control_prediction @ members / people,
        "control_mean": _arm_means(trial, members, False),
        "treated_mean": _arm_means(trial, members, True),
    }
    return pd.DataFrame(groups).join(_effects(trial, psi, members, level))
