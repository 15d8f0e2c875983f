"""How far from expected the missing outcomes would have to be to change the conclusion."""

import numpy as np
import pandas as pd

from mroscar.estimation.held_out import HeldOut
from mroscar.inference.ratios import arm_scores
from mroscar.inference.stratified import average_effect
from mroscar.samples.matrices import ARMS, Trial
from mroscar.samples.statuses import NO_OUTCOME


def tipping_points(table: pd.DataFrame, trial: Trial, held_out: HeldOut, level: float) -> pd.DataFrame:
    """A row for each arm of the analysis `table` that lacks an outcome.

    Adding δ to an arm's missing outcomes moves its mean by δ times their share. The interval keeps its width, and
    moves until its nearer limit is zero.
    """
    effect, expected = average_effect(held_out.pseudo_outcome, trial, level), arm_scores(trial, held_out).mean(axis=1)
    nearer, least, most = min(effect.lower, effect.upper, key=abs), trial.outcome.min(), trial.outcome.max()
    if np.isfinite(trial.largest_effect):
        least, most = 0, trial.largest_effect
    rows = []
    for arm, sign in ((1, -1), (0, 1)):
        missing = table["status"][table["treated"] == arm] == NO_OUTCOME
        if share := missing.mean():
            shift = sign * nearer / share
            rows.append((ARMS[arm], missing.sum(), share, shift, least <= expected[arm] + shift <= most))
    kinds = {"arm": "str", "missing": int, "share": float, "shift": float, "possible": bool}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
