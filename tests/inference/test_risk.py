"""The effect by quartile of baseline risk."""

import numpy as np
import pandas as pd
import pytest

from mroscar.estimation.held_out import HeldOut, Prognosis, prognosis
from mroscar.inference.risk import risk_effects
from mroscar.samples.matrices import Trial
from tests.helpers import learner, samples


def test_a_score_never_sees_the_persons_own_outcome():
    trial = samples()[0]
    person = int(np.argmin(trial.a))

    def scores(shift):
        stages = learner("racer", repeats=2).fit(trial.assign(y=trial.y + shift * (trial.index == person)))._fit.stages
        return stages.trial.in_table_order(
            np.array(list(vars(prognosis(stages.means["racer"], stages.folds)).values()))
        )

    same = scores(0) == scores(40)
    assert same[:, person].all()
    assert same.mean() < 0.5


def test_the_level_and_spread_of_a_folds_predictions_rank_no_one():
    x, folds = np.random.default_rng(0).normal(size=100), np.arange(100)[None] % 2
    means = np.array([[[x, x], [5 + 3 * x, x]]])
    assert prognosis(means, folds).control_centile == pytest.approx((pd.Series(x).rank() - 0.5) / 100)


@pytest.mark.parametrize("better", ["higher", "lower"])
def test_the_groups_follow_the_untreated_outcome_and_not_the_effect(better):
    """The effect follows z1 steeply, which says nothing of the outcome without treatment."""
    trial = samples(size=1200)[0]
    tau = 3 * trial.z1 + trial.z2
    table = learner("racer", better=better).fit(trial.assign(y=trial.z2 + trial.a * tau + trial.v1 - trial.z1))
    table, quarters = table.risk_effects(), pd.qcut(trial.z2 * (-1 if better == "higher" else 1), 4)
    assert table.quartile.tolist() == [1, 2, 3, 4]
    assert (np.abs(table.estimate - tau.groupby(quarters).mean().to_numpy()) < 3 * table.se).all()
    assert table.predicted.tolist() == pytest.approx(trial.z2.groupby(quarters).mean().tolist(), abs=0.2)


def test_arm_means_are_weighted_and_ties_stay_together():
    share, treated = np.tile([0.5, 0.5, 0.75, 0.75, 0.75, 0.75], 4), np.tile([1, 0, 1, 1, 1, 0], 4) == 1
    y = 3.0 * (share == 0.75) + treated
    trial, score = Trial(np.arange(24), y, treated, share, np.zeros(24, int)), np.repeat([0.2, 0.8], 12)
    table = risk_effects(trial, HeldOut(y, y), Prognosis(score, score), -1, 0.95)
    assert table[["people", "control_mean", "treated_mean"]].to_numpy() == pytest.approx(np.array([[12, 2, 3]] * 2))
    assert risk_effects(trial, HeldOut(y, y), Prognosis(score, 0 * score), -1, 0.95).empty
