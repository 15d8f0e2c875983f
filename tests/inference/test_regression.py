import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import norm

from mroscar.inference.projection import Design, project
from mroscar.inference.regression import Regression, effective_df, mean, ols
from mroscar.samples.encoding import SHARED
from mroscar.samples.matrices import Rows, Trial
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


def test_the_effective_degrees_of_freedom_of_a_groups_mean_are_its_units():
    """One person alone has the others' variance, and so everyone's degrees of freedom."""
    design = np.repeat(np.eye(3), [1, 6, 40], axis=0)
    assert effective_df(design, np.eye(3), None) == pytest.approx([47, 6, 40])
    pairs = np.array([0, *np.tile([1, 2, 3], 2), *np.tile(np.arange(4, 24), 2)])
    assert effective_df(design, np.eye(3), pairs) == pytest.approx([24, 3, 20])


def test_the_band_over_people_covers_those_in_rare_categories():
    """With n − p degrees of freedom it covers 88%. Over 600 studies, 92.3% is three errors below nominal."""
    rng, size = np.random.default_rng(0), 100
    rows = Rows({SHARED: np.repeat(np.eye(4), [8, 8, 8, size - 24], axis=0)[:, :3]})
    covered = []
    for psi in rng.normal(size=(600, size)):
        trial = Trial(np.arange(size), psi, psi > 0, np.full(size, 0.5), np.zeros(size, int))
        band = project(Design((SHARED,), [0, 1, 2]), trial, rows, psi).intervals(rows, 0.95)
        covered.append(band.band_lower.max() < 0 < band.band_upper.min())
    assert 0.923 < np.mean(covered) < 0.977
