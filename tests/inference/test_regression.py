import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import norm

from mroscar.inference.regression import Regression, mean, ols
from tests.helpers import learner, samples


def pseudo_outcomes(fitted):
    return fitted._fit.data.trial.in_table_order(fitted._fit.held_out.pseudo_outcome)


def test_the_projection_and_its_errors_equal_statsmodels():
    trial, external = samples()
    trial["u2"] = pd.cut(trial.u2, [-9, -0.9, 0.9, 9], labels=["low", "mid", "high"])
    fitted = learner(modifiers=["z1", "u2"]).fit(trial, external)
    design = sm.add_constant(
        pd.DataFrame({"high": trial.u2 == "high", "low": trial.u2 == "low", "z1": trial.z1}).astype(float)
    )
    expected = sm.OLS(pseudo_outcomes(fitted), design).fit(cov_type="HC3")
    table = fitted.coefficients()
    assert table.reference.dropna().tolist() == ["mid", "mid"]
    np.testing.assert_allclose(table[["estimate", "se"]], np.column_stack([expected.params, expected.bse]))
    np.testing.assert_allclose(table[["lower", "upper"]], expected.conf_int())
    by_person = expected.get_prediction(design).summary_frame()[["mean", "mean_ci_lower", "mean_ci_upper"]]
    np.testing.assert_allclose(fitted.effect_interval(trial), by_person)


def test_post_lasso_is_ols_on_the_selected_columns():
    trial, external = samples(size=1000)
    fitted = learner().fit(trial, external)
    intervals, columns = fitted.effect_interval(trial, "post_lasso"), ["u1", "u2", "z1", "z2", "z3"]
    slopes = sm.OLS(intervals.estimate, sm.add_constant(trial[columns])).fit().params
    selected = [name for name in columns if abs(slopes[name]) > 1e-9]
    assert {"u1", "z1"} <= set(selected)
    expected = sm.OLS(pseudo_outcomes(fitted), sm.add_constant(trial[selected])).fit(cov_type="HC3")
    np.testing.assert_allclose(intervals[["lower", "upper"]], expected.get_prediction().conf_int())


def test_cluster_errors_are_the_leave_one_cluster_out_sum():
    rng = np.random.default_rng(0)
    clusters, x = rng.integers(0, 15, 200), sm.add_constant(rng.normal(size=(200, 3)))
    y = rng.normal(size=15)[clusters] + rng.normal(size=200)
    moves = [sm.OLS(y[clusters != g], x[clusters != g]).fit().params - sm.OLS(y, x).fit().params for g in range(15)]
    np.testing.assert_allclose(ols(x, y, clusters).table(0.95).se, np.linalg.norm(moves, axis=0))


def test_a_clustered_mean_equals_statsmodels_for_equal_clusters():
    rng = np.random.default_rng(0)
    clusters = np.arange(120) // 6
    y = rng.normal(size=20)[clusters] + rng.normal(size=120)
    expected = sm.OLS(y, np.ones(120)).fit(cov_type="cluster", cov_kwds={"groups": clusters}, use_t=True)
    found = mean(y, clusters, 0.95)
    assert [found.lower, found.upper] == pytest.approx(expected.conf_int()[0])


def test_subgroup_effects_are_t_intervals_of_the_pseudo_outcome():
    trial, external = samples()
    fitted = learner().fit(trial, external)
    upper_half = sm.stats.DescrStatsW(pseudo_outcomes(fitted)[trial.z1 > trial.z1.median()])
    row = fitted.subgroup_effects("z1").iloc[1]
    assert (row.lower, row.upper) == pytest.approx(upper_half.tconfint_mean())
    assert row.band_lower < row.lower


def test_the_band_of_independent_estimates_is_sidaks():
    table = Regression(np.zeros(10), np.eye(10), np.inf, np.inf).table(0.95)
    assert table.band_upper[0] == pytest.approx(norm.ppf((1 + 0.95**0.1) / 2), abs=0.05)
