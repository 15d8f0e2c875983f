import numpy as np
import pytest
from sklearn.linear_model import LassoCV, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mroscar.estimation.pseudo_outcomes import held_out_means
from tests.estimation import by_the_book
from tests.helpers import METHODS, learner, samples


def folds_of(fitted):
    stages = fitted._fit.stages
    return stages.trial.in_table_order(stages.folds[0])


@pytest.mark.parametrize("external_treated", [0.4, 0, 1], ids=["both arms", "controls", "treated"])
@pytest.mark.parametrize("propensity", [1 / 2, 2 / 3], ids=["1:1", "2:1"])
@pytest.mark.parametrize("method", by_the_book.RECIPES)
def test_each_estimator_equals_the_papers_equations(method, propensity, external_treated):
    """A fixed, heavy penalty makes the offset matter and leaves no tuning to differ by."""
    trial, external = samples(1, share_treated=propensity, external_treated=external_treated)
    fitted = learner(method, propensity=propensity, learners=Ridge(40)).fit(trial, external)
    regressor = make_pipeline(StandardScaler(), Ridge(40))
    cate, ate, se = by_the_book.estimate(method, trial, external, propensity, folds_of(fitted), regressor)
    np.testing.assert_allclose(fitted.effect(trial), cate, atol=1e-9)
    assert (fitted.ate().estimate, fitted.ate().se) == pytest.approx((ate, se))


@pytest.mark.parametrize("propensity", [1 / 2, 2 / 3], ids=["1:1", "2:1"])
@pytest.mark.parametrize("method", by_the_book.RECIPES)
def test_with_the_lasso_they_differ_only_by_tuning(method, propensity):
    trial, external = samples(2, size=600, share_treated=propensity)
    fitted = learner(method, propensity=propensity).fit(trial, external)
    regressor = make_pipeline(StandardScaler(), LassoCV(alphas=20))
    cate, ate, se = by_the_book.estimate(method, trial, external, propensity, folds_of(fitted), regressor)
    # Two choices of penalty can differ by about a standard error in each of the six coefficients.
    assert np.sqrt(np.mean((fitted.effect(trial) - cate) ** 2)) < np.sqrt(6) * se
    assert fitted.ate().estimate == pytest.approx(ate, abs=0.15 * se)
    assert fitted.ate().se == pytest.approx(se, rel=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_own_outcome_never_reaches_own_nuisance_prediction(method):
    def predictions(trial):
        stages = learner(method, repeats=2).fit(trial, external)._fit.stages
        return stages.trial.in_table_order(held_out_means(stages.means[method], stages.folds))

    trial, external = samples()
    changed = trial.copy()
    changed.loc[17, "y"] += 50
    before, after = predictions(trial), predictions(changed)
    np.testing.assert_array_equal(before[..., 17], after[..., 17])
    assert np.abs(before - after).max() > 0.1


@pytest.mark.parametrize("method", METHODS)
def test_only_r_oscar_sees_the_masked_columns(method):
    trial, external = samples()
    scrambled = trial.assign(v1=trial.v1.to_numpy()[::-1], v2=trial.v2.mask(trial.index < 30))
    before, after = (learner(method).fit(frame, external).effect(frame) for frame in (trial, scrambled))
    assert np.array_equal(before, after) == (method != "r_oscar")


@pytest.mark.parametrize("method", METHODS)
def test_results_ignore_order_and_units(method):
    def disguised(frame):
        return (
            frame.assign(y=1000 * frame.y + 7, z1=frame.z1 / 50 + 3, v1=frame.v1 * 12)
            .sample(frac=1, random_state=1)
            .iloc[:, ::-1]
        )

    trial, external = samples()
    plain = learner(method).fit(trial, external)
    other = learner(method, shared=["z3", "z1", "z2"]).fit(disguised(trial), disguised(external))
    moved = disguised(trial).sort_index()
    np.testing.assert_allclose(other.effect(moved) / 1000, plain.effect(trial), atol=1e-6)
    np.testing.assert_allclose(
        other.effect_interval(moved, simultaneous=True) / 1000,
        plain.effect_interval(trial, simultaneous=True),
        atol=1e-6,
    )


@pytest.mark.parametrize("method", ["racer", "mr_oscar", "safe_oscar"])
def test_a_known_effect_is_recovered_despite_a_shifted_external_outcome(method):
    trial, external = samples(size=3000, share_treated=2 / 3)
    fitted = learner(method, propensity=2 / 3).fit(trial, external)
    assert np.sqrt(np.mean((fitted.effect(trial) - trial.tau) ** 2)) < 0.15 * trial.tau.std()
    assert abs(fitted.ate().estimate - 1) < 3 * fitted.ate().se


def test_the_seed_fixes_the_result_and_repeats_steady_it():
    trial, external = samples()

    def spread(repeats):
        effects = [learner("racer", repeats=repeats, random_state=seed).fit(trial).effect(trial) for seed in range(6)]
        return np.std(effects, axis=0).mean()

    np.testing.assert_array_equal(*(learner("safe_oscar").fit(trial, external).effect(trial) for _ in range(2)))
    assert 0 < spread(8) < 0.6 * spread(1)


def test_folds_are_balanced_by_arm_and_stratum_and_keep_clusters_whole():
    trial, _ = samples()
    trial["site"], trial["clinic"] = np.arange(240) % 3, np.arange(240) // 4 + 100 * trial.a
    cells = (
        trial.assign(fold=folds_of(learner("racer", strata="site").fit(trial))).groupby(["a", "site", "fold"]).size()
    )
    assert cells.groupby(["a", "site"]).agg(np.ptp).max() <= 1
    grouped = trial.assign(fold=folds_of(learner("racer", cluster="clinic").fit(trial)))
    assert grouped.groupby("clinic").fold.nunique().max() == 1
