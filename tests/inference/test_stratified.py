"""The credit for stratified randomization, against RobinCar2's formula, the paired t test and repeated trials."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mroscar import CATELearner
from mroscar.inference.regression import mean
from mroscar.inference.stratified import average_effect
from mroscar.samples.matrices import Trial


def blocked(strata, size, shares=(0.5,), seed=0):
    rng, stratum = np.random.default_rng(seed), np.repeat(np.arange(strata), size)
    share, x = np.array(shares)[stratum % len(shares)], rng.normal(size=len(stratum))
    a = np.argsort(rng.random((strata, size)), axis=1).ravel() < share * size
    y = 4 * stratum / strata + x + a + rng.normal(size=len(a))
    return pd.DataFrame({"s": stratum, "p": share, "x": x, "a": a * 1, "y": y})


def as_trial(frame, cluster=None):
    """With the ψ of a model that knows only the arms' means."""
    y, a, p = frame.y.to_numpy(), frame.a.to_numpy() == 1, frame.p.to_numpy()
    treated, control = np.average(y, weights=a / p), np.average(y, weights=~a / (1 - p))
    psi = treated - control + np.where(a, (y - treated) / p, (control - y) / (1 - p))
    return psi, Trial(np.arange(len(y)), y, a, p, frame.s.to_numpy(), cluster)


@pytest.mark.parametrize("shares", [(0.5,), (0.75,), (0.5, 0.25)])
@pytest.mark.parametrize("covariates", [["x"], ["x", "s"]])
def test_the_variance_is_robincars_and_the_estimate_stays(shares, covariates):
    frame = blocked(4, 200, shares)
    options = {"trial_only": covariates, "propensity": "p", "strata": "s", "folds": 2, "repeats": 1}
    learner = CATELearner("racer", outcome="y", treatment="a", **options).fit(frame)
    trial, held_out = learner._fit.data.trial, learner._fit.held_out
    r = pd.Series(held_out.residual).groupby([trial.treated, trial.stratum]).mean()
    p = pd.Series(trial.propensity).groupby(trial.stratum).mean()
    fall = (p * (1 - p) * (r[True] / p + r[False] / (1 - p)) ** 2).mean()
    assert learner.ate().estimate == pytest.approx(held_out.pseudo_outcome.mean())
    assert learner.ate().se == pytest.approx(np.sqrt((held_out.pseudo_outcome.var() - fall) / 800), rel=0.01)
    assert learner.ate(response_weighted=True).se == pytest.approx(learner.ate().se, rel=0.002)
    # Whatever leaves the strata out of its model is left with the variance within them.
    within = np.sqrt(np.mean(1 / (p * (1 - p))) / 800 * np.array([2, 1]))
    assert learner.adjustments().se.tolist() == pytest.approx(within, rel=0.08)


def test_pairs_get_the_paired_t_test():
    frame = blocked(25, 2)
    paired = stats.ttest_rel(frame.y[frame.a == 1], frame.y[frame.a == 0])
    found = average_effect(*as_trial(frame), 0.95)
    assert (found.lower, found.upper, found.p_value) == pytest.approx((*paired.confidence_interval(), paired.pvalue))


def test_clusters_are_credited_as_their_means_would_be_unless_strata_cut_across_them():
    frame = blocked(3, 12)
    copies = frame.loc[frame.index.repeat(4)]
    psi, trial = as_trial(copies, copies.index.to_numpy())
    assert average_effect(psi, trial, 0.95).se == pytest.approx(average_effect(*as_trial(frame), 0.95).se)
    psi, trial = as_trial(copies.assign(s=np.arange(144) % 2), copies.index.to_numpy())
    assert average_effect(psi, trial, 0.95) == mean(psi, trial.cluster, 0.95)


@pytest.mark.parametrize(("strata", "size", "coin"), [(40, 4, False), (4, 40, True)])
def test_tiny_strata_and_unbalanced_arms_are_not_over_credited(strata, size, coin):
    found = []
    for seed in range(150):
        frame = blocked(strata, size, seed=seed)
        if coin:
            tossed = np.random.default_rng([seed, 1]).integers(0, 2, len(frame))
            frame = frame.assign(y=frame.y - frame.a + tossed, a=tossed)
        found.append(average_effect(*as_trial(frame), 0.95).se)
    variance = 2 + coin * np.var(4 * np.arange(strata) / strata)
    assert np.sqrt(np.mean(np.square(found))) == pytest.approx(np.sqrt(4 * variance / 160), rel=0.04)
