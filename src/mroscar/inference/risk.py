"""The effect by quartile of baseline risk."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from mroscar.base.arrays import Matrix, Vector
from mroscar.estimation.held_out import HeldOut, Prognosis
from mroscar.inference.arms import had_event
from mroscar.inference.ratios import arm_scores, from_logs, log_ratio, measures
from mroscar.inference.regression import group_means
from mroscar.inference.subgroups import estimable
from mroscar.samples.follow_up import Horizon
from mroscar.samples.matrices import Trial

_GROUPS = 4


def _arm_means(trial: Trial, members: Matrix, treated: bool) -> Vector:
    """Weighted by the inverse probability of the arm, which may differ between strata."""
    weights = (trial.treated == treated) / (trial.propensity if treated else 1 - trial.propensity)
    return (weights * trial.outcome) @ members / (weights @ members)


def _effects(trial: Trial, psi: Vector, members: Matrix, level: float, floor: bool) -> pd.DataFrame:
    """The controls also helped to rank the others, which can raise the variance of a departure by the share π."""
    fit = group_means(psi, members, trial.cluster, floor)
    table = fit.table(level, band=False)
    se = table["se"] * np.sqrt(1 + trial.propensity.mean() * (1 - members.mean(axis=0)))
    half = stdtrit(fit.df, (1 + level) / 2) * se
    return table.assign(se=se, lower=table["estimate"] - half, upper=table["estimate"] + half)


def _ratios(trial: Trial, held_out: HeldOut, members: Matrix, horizon: Horizon | None, level: float) -> pd.DataFrame:
    """The ratio of each group's adjusted risks or restricted means. It is missing where an arm has no events."""
    scores, logs = arm_scores(trial, held_out), np.zeros(len(trial))
    known = np.zeros(members.shape[1], bool)
    for measure in measures(trial, horizon)[:1]:
        for group, own in enumerate(map(np.flatnonzero, members.T)):
            if (found := log_ratio(measure, scores[:, own], trial.take(own), horizon)) is not None:
                logs[own], known[group] = found, True
    table = _effects(trial, logs, members, level, False)[["estimate", "lower", "upper"]].to_numpy()
    return pd.DataFrame(
        from_logs(np.where(known[:, None], table, np.nan)), columns=["ratio", "ratio_lower", "ratio_upper"]
    )


def risk_effects(
    trial: Trial, held_out: HeldOut, score: Prognosis, sign: int, level: float, horizon: Horizon | None = None
) -> pd.DataFrame:
    """Quartile 4 has the worst outlook without treatment. `sign` is 1 if a higher outcome is better, else −1.

    People with one score stay together, so a coarse score gives fewer groups, and a flat one none.
    """
    rank = pd.Series(-sign * score.control_centile).round(12).rank().to_numpy()
    quartile = (_GROUPS * (rank - 0.5) / len(rank)).astype(int) + 1
    kept = [group for group in np.unique(quartile) if estimable(trial, quartile == group)]
    kept = kept if len(kept) > 1 else []
    members = 1.0 * (quartile[:, None] == np.array(kept, int))
    people = members.sum(axis=0).astype(int)
    events = had_event(trial, horizon)
    groups = {
        "quartile": np.array(kept, int),
        "people": people,
        "controls": (~trial.treated @ members).astype(int),
        **{
            f"{arm}_events": np.nan if events is None else (events & own) @ members
            for arm, own in (("control", ~trial.treated), ("treated", trial.treated))
        },
        "predicted": score.control_prediction @ members / people,
        "control_mean": _arm_means(trial, members, False),
        "treated_mean": _arm_means(trial, members, True),
    }
    effects = _effects(trial, held_out.pseudo_outcome, members, level, trial.binary)
    return pd.DataFrame(groups).join([effects, _ratios(trial, held_out, members, horizon, level)])
