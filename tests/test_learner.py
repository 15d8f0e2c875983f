"""Trials as they really are, through CATELearner."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor

from mroscar import InputError
from tests.helpers import METHODS, learner, samples


def all_finite(fitted, trial):
    intervals = [fitted.effect_interval(trial, kind) for kind in ("projection", "post_lasso")]
    numbers = [fitted.effect(trial), *intervals, fitted.ate().se, fitted.heterogeneity_test().p_value]
    return (
        all(np.isfinite(values).all(axis=None) for values in numbers)
        and (intervals[0].upper > intervals[0].lower).all()
    )


def test_columns_are_matched_by_name():
    trial, external = samples()
    fitted = learner().fit(trial, external)
    np.testing.assert_array_equal(fitted.effect(trial), fitted.effect(trial[["z3", "u2", "z1", "u1", "z2"]]))
    with pytest.raises(InputError, match='no column "z1"'):
        fitted.effect(trial.drop(columns="z1"))
    with pytest.raises(InputError, match='"z1", row 3: the value is missing'):
        fitted.effect(trial.assign(z1=trial.z1.mask(trial.index == 2)))


def test_treatment_codings_agree():
    trial, external = samples()
    codings = (trial.a, 2 * trial.a - 1, trial.a == 1, (trial.a == 1).astype("boolean"))
    assert len({learner().fit(trial.assign(a=a), external).ate().estimate for a in codings}) == 1


@pytest.mark.parametrize("method", METHODS)
def test_empty_blocks_run(method):
    trial, external = samples()
    assert all_finite(learner(method, trial_only=[], external_only=[]).fit(trial, external), trial)


@pytest.mark.parametrize("method", ["racer", "r_oscar", "safe_oscar"])
def test_rare_and_one_sided_categories_give_finite_intervals(method):
    trial, external = samples()
    trial["z3"] = ["only one"] + ["trial only"] * 3 + ["x", "y"] * 118
    external["z3"] = ["external only"] * 2 + ["X ", "y"] * 399
    trial["v2"], external["v2"] = ["new"] + ["p"] * 239, ["alone"] + ["p"] * 400 + ["q"] * 399
    fitted = learner(method).fit(trial, external)
    assert all_finite(fitted, trial)
    widths = fitted.effect_interval(trial).eval("upper - lower")
    assert widths[0] > 3 * widths.median()
    assert any("rare category" in note and '"z3"' in note for note in fitted.notes_)


def test_identical_and_constant_covariates_run_with_a_note():
    trial, external = samples()
    trial = trial.assign(twin=trial.u1, flat=0.1)
    fitted = learner("safe_oscar", trial_only=["u1", "twin", "flat"]).fit(trial, external)
    assert all_finite(fitted, trial)
    notes = " ".join(fitted.notes_)
    assert '"twin" and "u1" have identical' in notes
    assert 'without effect: "flat"' in notes


def test_missing_outcomes_arms_and_covariates_are_counted():
    trial, external = samples()
    trial.loc[:4, "y"], trial.loc[4:6, "a"], trial.loc[10:11, "u1"] = np.nan, np.nan, np.nan
    fitted = learner().fit(trial, external)
    assert fitted.flow_["trial"] == {
        "analysed": 231,
        "outcome missing": 4,
        "arm missing": 3,
        "covariate missing": 2,
    }
    assert fitted.ate() == learner().fit(trial.dropna(), external).ate()
    assert fitted.attrition().outcome_missing.sum() == 4


def test_external_people_without_an_outcome_help_the_imputation():
    trial, external = samples()
    partial = external.assign(y=external.y.mask(external.index >= 100))
    whole, some = (learner().fit(trial, frame).imputation_quality() for frame in (external, partial))
    pd.testing.assert_frame_equal(whole, some)
    assert whole.score.tolist() == pytest.approx([1 / 2, 1 / 5], abs=0.06)  # the true R²


def test_a_binary_external_only_column_is_imputed_as_a_probability():
    trial, external = samples()
    chance = expit(2 * external.z1)
    external["v2"] = np.where(np.random.default_rng(0).random(800) < chance, "yes", "no")
    imputer = learner().fit(trial.drop(columns="v2"), external)._fit.borrowed.imputer
    imputed = imputer.predict(external[["z1", "z2", "z3"]].to_numpy())
    assert np.abs(imputed[:, 2] - chance).mean() < 0.04
    np.testing.assert_allclose(imputed[:, 1] + imputed[:, 2], 1)


def test_the_indicator_keeps_people_with_missing_covariates():
    trial, external = samples()
    trial["u2"] = pd.Series(np.where(trial.u2 > 0, "high", "low")).mask(trial.index % 7 == 0)
    trial.loc[:29, "z2"], external.loc[:50, "v1"] = np.nan, np.nan
    fitted = learner(missing="indicator").fit(trial, external)
    assert fitted.flow_ == {"trial": {"analysed": 240}, "external": {"analysed": 800}}
    assert all_finite(fitted, trial)
    assert fitted.coefficients().query("level == '(missing)'").variable.tolist() == ["u2", "z2"]


def test_a_binary_outcome_gives_risk_differences():
    rng = np.random.default_rng(0)
    trial, external = samples(size=4000)
    for frame in (trial, external):
        frame["y"] = rng.random(len(frame)) < 0.2 + 0.1 * (frame.z2 > 0) + 0.3 * frame.a * (frame.z1 > 0)
    fitted = learner("safe_oscar").fit(trial, external)
    assert abs(fitted.ate().estimate - 0.15) < 3 * fitted.ate().se < 0.05
    extreme = trial.assign(z1=trial.z1 * 100)
    assert np.abs(learner("racer").fit(trial).effect(extreme)).max() == 1
    assert fitted.effect_interval(extreme).abs().max(axis=None) == 1


def test_unequal_probabilities_by_stratum_are_honoured():
    """The stratum drives the outcome and the allocation. It is no covariate, so the propensity must correct for it."""
    rng = np.random.default_rng(0)
    trial, _ = samples(size=3000)
    trial["site"] = rng.choice(["a", "b"], 3000)
    trial["p"] = trial.site.map({"a": 0.25, "b": 0.75})
    trial["a"] = (rng.random(3000) < trial.p) * 1
    trial["y"] = 4.0 * (trial.site == "b") + trial.a + rng.normal(size=3000)
    by_column, by_stratum, observed = (
        learner("racer", strata="site", propensity=p).fit(trial).ate() for p in ("p", {"a": 0.25, "b": 0.75}, None)
    )
    assert by_column == by_stratum
    assert abs(by_column.estimate - 1) < 3 * by_column.se
    assert abs(observed.estimate - 1) < 3 * observed.se
    assert learner("racer").fit(trial).ate().lower > 2


def test_response_weighting_removes_the_bias_of_selective_dropout():
    trial, _ = samples(size=6000)
    trial["y"] = trial.y.where(np.random.default_rng(1).random(6000) < expit(0.5 + trial.z1))
    fitted = learner("racer").fit(trial)
    weighted = fitted.ate(response_weighted=True)
    assert fitted.ate().lower > 1.15
    assert abs(weighted.estimate - 1) < 3 * weighted.se


@pytest.mark.parametrize(
    "learners",
    [
        "ridge",
        "elastic_net",
        {"calibration": "random_forest"},
        {"external": "gradient_boosting", "final": "gradient_boosting"},
        KNeighborsRegressor(15),
    ],
    ids=str,
)
def test_other_learners_find_the_effect(learners):
    trial, external = samples(size=500)
    fitted = learner(learners=learners, folds=2).fit(trial, external)
    assert np.corrcoef(fitted.effect(trial), trial.tau)[0, 1] > 0.6
    assert not np.allclose(fitted.effect(trial), learner(folds=2).fit(trial, external).effect(trial))


def test_a_stack_of_any_estimator_has_convex_weights():
    weights = learner("safe_oscar", learners=KNeighborsRegressor(9)).fit(*samples()).weights()
    assert weights[["baseline_weight", "cate_weight"]].sum().tolist() == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.assign(a=t.a + 1), {}, 'must be 0/1, -1/1 or boolean, but it holds "1", "2"'),
        (lambda t: pd.concat([t[t.a == 1][:4], t[t.a == 0][:30]]), {}, "4 treated and 30 control"),
        (
            lambda t: t.assign(c=t.index % 3 + 3 * t.a),
            {"cluster": "c"},
            "Too few clusters: the trial has 3 treated and 3",
        ),
        (lambda t: t, {"propensity": 1}, "strictly between 0 and 1"),
        (lambda t: t.assign(p=(t.index != 5) / 2), {"propensity": "p"}, "row 6: the propensity"),
        (lambda t: t.assign(s=t.a * (t.index < 50)), {"propensity": None, "strata": "s"}, "too many for chance"),
        (lambda t: t, {"propensity": 0.9}, "propensity averages 0.90"),
        (lambda t: t.assign(u1=2 * t.y), {}, '"u1" is a copy of the outcome'),
        (lambda t: t.assign(y=pd.to_timedelta(t.y, unit="D")), {}, "holds dates or durations"),
        (lambda t: t, {"learners": KNeighborsRegressor}, "not its class"),
        (lambda t: t, {"learners": KNeighborsClassifier()}, "needs a regressor"),
        (lambda t: t.assign(y=1.0), {}, "same for everyone"),
        (lambda t: t.assign(y=np.nan), {}, "Too few people"),
        (lambda t: t.assign(y=t.y.mask(t.index == 0, np.inf)), {}, "row 1: not a finite number"),
        (lambda t: t.assign(z1=t.z1.astype(str)), {}, "numbers in one source and labels in the other"),
        (lambda t: t.assign(u1=[f"P{i}" for i in t.index]), {}, "240 different labels"),
        (lambda t: t.drop(columns="v1"), {"method": "r_oscar"}, 'r_oscar needs the trial\'s own "v1"'),
        (lambda t: t, {"method": "mroscar"}, 'Did you mean "mr_oscar"'),
        (lambda t: t, {"modifiers": ["v1"]}, 'not "v1"'),
        (lambda t: t, {"shared": ["z1", "y"]}, 'once: "y"'),
        (lambda t: t, {"learners": {"final": "forest"}}, 'not "forest"'),
    ],
)
def test_bad_input_gets_a_message(change, options, message):
    trial, external = samples()
    with pytest.raises(InputError, match=message):
        learner(**options).fit(change(trial), external)


def test_too_many_modifiers_stop_the_projection_and_nothing_else():
    trial, _ = samples(size=60)
    trial["u2"] = [f"level {i % 30}" for i in range(60)]
    fitted = learner("racer").fit(trial)
    assert np.isfinite(fitted.effect(trial)).all()
    with pytest.raises(InputError, match="More modifiers than the trial can support"):
        fitted.effect_interval(trial)


def test_heavy_dropout_from_one_arm_with_labels_of_its_own_still_runs():
    trial, _ = samples(size=2000)
    gone = (trial.a == 0) & (trial.index % 3 > 0)
    trial = trial.assign(y=trial.y.mask(gone), u2=np.where(gone & (trial.index < 30), "moved", ["p", "q"] * 1000))
    weighted = learner("racer").fit(trial).ate(response_weighted=True)
    assert abs(weighted.estimate - 1) < 3 * weighted.se


def test_blank_text_is_missing():
    trial, _ = samples()
    assert learner("racer").fit(trial.assign(u2=["p", "q", "p", " "] * 60)).flow_["trial"]["covariate missing"] == 60


def test_a_small_group_with_no_events_does_not_look_certain():
    trial, _ = samples(size=400)
    trial = trial.assign(u2=np.where(trial.index < 30, "small", "large"), y=(trial.index >= 385) * 1)
    fitted = learner("racer").fit(trial)
    large, small = fitted.subgroup_effects("u2").se
    assert small > 3 * large
    assert any("very rare" in note for note in fitted.notes_)


def test_the_bootstrap_copes_with_the_fewest_clusters_allowed():
    trial, external = samples()
    fitted = learner("safe_oscar", cluster="c", folds=2).fit(trial.assign(c=trial.index % 5 + 5 * trial.a), external)
    assert np.isfinite(fitted.bootstrap(replicates=20)).all(axis=None)


def test_clustered_errors_are_larger_when_clusters_share_a_shock():
    rng = np.random.default_rng(0)
    trial, _ = samples(size=600)
    trial = trial.assign(c=trial.index // 20, a=trial.index // 20 % 2)
    trial["y"] = rng.normal(size=30)[trial.c] + rng.normal(size=600)
    assert learner("racer", cluster="c").fit(trial).ate().se == pytest.approx(2 * np.sqrt(1.05 / 30), rel=0.3)
    assert learner("racer").fit(trial).ate().se == pytest.approx(2 * np.sqrt(2 / 600), rel=0.3)


def test_a_missing_masked_value_is_imputed_even_with_indicators():
    trial, external = samples()
    fitted = learner("r_oscar", missing="indicator").fit(trial, external.assign(v1=external.v1.mask(external.v2 > 1)))
    blocks = fitted._rows(trial.assign(v1=np.nan, v2=np.nan)).blocks
    np.testing.assert_array_equal(blocks["external_only"], blocks["imputed"])
