"""Drivers and interaction tests, against references and known truths."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from mroscar.inference.covariates import QUARTILES, Covariate
from mroscar.inference.drivers import rank_drivers
from mroscar.inference.subgroups import Subgroups
from mroscar.samples.matrices import Trial
from tests.helpers import learner, samples


def trial_of(y, treated, share=0.5, cluster=None):
    """With the ψ of a baseline that knows no covariate."""
    trial = Trial(np.arange(len(y)), y, treated, np.full(len(y), share), np.zeros(len(y), int), cluster)
    baseline = (1 - share) * y[treated].mean() + share * y[~treated].mean()
    return trial, (treated - share) / (share * (1 - share)) * (y - baseline)


def test_a_p_value_is_that_of_every_possible_assignment_of_the_clusters():
    rng = np.random.default_rng(0)
    cluster, x, share = np.arange(120) % 12, (rng.random(120) < 0.4) * 1.0, 2 / 3
    trial, psi = trial_of(rng.exponential(size=120) + 0.5 * x * (cluster < 8), cluster < 8, share, cluster)
    contrast, residual = x - x.mean(), (psi - psi.mean()) / (trial.treated - share)

    def z(arms):
        centred = residual * (arms[cluster] - share)
        scores = np.bincount(cluster, contrast * centred)
        return abs(scores.sum()) / max(np.linalg.norm(scores), np.linalg.norm(contrast) * np.sqrt(np.mean(centred**2)))

    observed, every = z(np.arange(12) < 8), map(np.array, product((0, 1), repeat=12))
    exact = sum(np.where(arms, share, 1 - share).prod() for arms in every if z(arms) >= observed - 1e-9)
    (row,) = rank_drivers([Covariate("x", x)], sm.add_constant(x), psi, trial).table.itertuples()
    assert row.statistic == pytest.approx(observed)
    assert row.p_value == pytest.approx(exact, abs=3 * np.sqrt(exact * (1 - exact) / 4000))


def test_the_adjustment_is_sidaks_for_independent_covariates_and_none_for_copies():
    rng = np.random.default_rng(1)
    x, treated = (rng.random((6, 600)) < 0.5) * 1.0, np.arange(600) % 2 == 0
    trial, psi = trial_of(rng.normal(size=600) + 0.25 * x[0] * treated, treated)

    def second_stage(columns):
        """A far stronger covariate goes first, so that the overall test does not bind."""
        covariates = [Covariate(str(at), own) for at, own in enumerate([x[5], *columns])]
        return rank_drivers(covariates, sm.add_constant(x[5]), psi + 1.2 * x[5], trial).table.iloc[1]

    apart, copies = second_stage(x[:5]), second_stage([x[0]] * 5)
    assert apart.p_adjusted == pytest.approx(1 - (1 - apart.p_value) ** 5, abs=0.03)
    assert copies.p_adjusted == copies.p_value < apart.p_adjusted


@pytest.mark.parametrize("kind", ["skewed", "rare events", "clusters"])
def test_a_constant_effect_is_seldom_found_to_vary(kind, monkeypatch):
    monkeypatch.setattr("mroscar.inference.drivers._DRAWS", 500)
    rng, rejected, size = np.random.default_rng(2), 0, 200
    for _ in range(200):
        unit = rng.integers(20, size=size) if kind == "clusters" else np.arange(size)
        units = unit.max() + 1
        treated, x = (rng.permutation(units) < 0.7 * units)[unit], rng.lognormal(0, 1.5, size)
        site, shared = rng.choice(4, size, p=[0.6, 0.28, 0.08, 0.04]), rng.normal(size=units)[unit]
        y = rng.lognormal(size=size) * (1 + 2 * (site == 2)) + 2 * rng.normal(size=units)[unit] + treated
        if kind == "rare events":
            y = 1.0 * (rng.random(size) < 0.005 + 0.3 * (site == 1) + 0.08 * treated)
        trial, psi = trial_of(y, treated, 0.7, unit if kind == "clusters" else None)
        covariates = [Covariate("x", x), Covariate("shared", shared), Covariate("site", site * 1.0, list("abcd"))]
        design = np.column_stack([np.ones(size), x, shared, site == 1, site == 2])
        rejected += rank_drivers(covariates, design, psi, trial).p_value < 0.05
    assert rejected <= 19  # three standard errors above 5%


@pytest.mark.parametrize(
    ("effect", "expected"),
    [
        (lambda people: 2 * (people.z1 > 0.7), {"variable": "z1", "trend": 1}),
        (lambda people: -2 * (people.z1 > 0.7), {"variable": "z1", "trend": -1}),
        (lambda people: 3 * (people.z1.abs() > 0.7), {"variable": "z1", "trend": None}),
        (
            lambda people: 2 * (people.u2 == "c") - (people.u2 == "a"),
            {"variable": "u2", "level": "c", "reference": "a"},
        ),
    ],
)
def test_the_planted_driver_is_named_first_and_described(effect, expected):
    trial = samples(size=600, varying=0)[0].assign(u2=np.resize(list("abcd"), 600))
    found = learner("racer").fit(trial.assign(y=trial.y + trial.a * effect(trial))).who_benefits()
    assert sorted(found.drivers.variable) == ["u1", "u2", "z1", "z2", "z3"]
    assert found.named_drivers[0] == expected["variable"]
    assert {name: None if pd.isna(value := found.drivers[name][0]) else value for name in expected} == expected


def test_the_plotted_groups_are_the_people_that_their_labels_describe():
    trial = samples(size=400)[0]
    fitted = learner("racer").fit(trial)
    table = fitted.driver_effects().query("variable == 'z1'")
    bins = pd.cut(trial.z1, [-np.inf, *(float(label.split("≤ ")[1]) for label in table.level[:3]), np.inf])
    assert table.people.tolist() == bins.value_counts(sort=False).tolist()
    assert table.mean_cate.tolist() == pytest.approx(pd.Series(fitted.effect(trial)).groupby(bins).mean().tolist())
    assert (np.abs(table.estimate - trial.tau.groupby(bins).mean().to_numpy()) < 3 * table.se).all()


@pytest.mark.parametrize("digits", [0, 1, 2, 9])
@pytest.mark.parametrize("scale", [1e-3, 1, 30, 1e6])
def test_a_cut_is_never_a_few_peoples_own_value_and_sets_no_few_apart(digits, scale):
    values = (np.random.default_rng(digits).lognormal(size=150) * 3).round(digits) * scale
    cuts = Covariate("x", values).round_cuts(QUARTILES)
    assert len(cuts) == 3
    assert all((values == cut).sum() not in range(1, 11) for cut in cuts)
    assert np.bincount(np.searchsorted(cuts, values)).min() >= 11


def test_the_interaction_test_agrees_with_an_analysis_of_variance_where_that_is_right():
    rng = np.random.default_rng(3)
    group, treated = rng.integers(4, size=4000), np.arange(4000) % 2 == 0
    trial, psi = trial_of(rng.normal(size=4000) + treated * (0.2 * (group == 1) + 9 * (group == 3)), treated)
    members, tested = np.eye(4)[group][:, :3], group < 3
    (row,) = Subgroups(pd.DataFrame({"variable": ["g"] * 3}), members, []).interactions(trial, psi).itertuples()
    reference = sm.OLS(psi[tested], sm.add_constant(members[tested, 1:])).fit()
    assert (row.df, row.statistic) == (2, pytest.approx(reference.fvalue, rel=0.05))


def test_without_a_modifier_nothing_is_tested_or_named():
    fitted = learner("racer", modifiers=[]).fit(samples()[0])
    found = fitted.who_benefits()
    assert (found.p_value, found.named_drivers, found.rule.words) == (1, [], "Treat everyone.")
    assert fitted.driver_effects().empty
