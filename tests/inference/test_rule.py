"""The rule of whom to treat: its search against brute force, and its value against the truth."""

from itertools import product

import numpy as np
import pytest

from mroscar import InputError
from mroscar.estimation.folds import trial_folds
from mroscar.inference.covariates import Covariate
from mroscar.inference.rule import best_tree, held_out_choices, treatment_rule
from mroscar.samples.matrices import Trial
from tests.helpers import learner, samples


def conditions(x):
    return np.array([side for own in x.T for cut in (-0.6, 0.3) for side in (own > cut, own <= cut)], float).T


@pytest.mark.parametrize(("seed", "cost"), list(product(range(4), (0, 2, 6))))
def test_the_tree_is_the_best_of_all_trees(seed, cost):
    rng = np.random.default_rng(seed)
    holds, benefit = conditions(rng.normal(size=(80, 3))), rng.normal(size=80)
    splits = [None, *(holds.T[::2] == 1)]

    def halves(people, split):
        return [people] if split is None else [people & split, people & ~split]

    def worth(root, left, right):
        sides = halves(np.ones(80, bool), root)
        leaves = [leaf for side, split in zip(sides, (left, right), strict=False) for leaf in halves(side, split)]
        gain = sum(max(benefit[leaf].sum(), 0) for leaf in leaves) - cost * (len(leaves) - 1)
        return gain if min(map(sum, leaves)) >= 11 else -np.inf

    leaves = best_tree(holds, benefit, 11, cost)
    found = sum(benefit[leaf.members(holds)].sum() for leaf in leaves if leaf.treat) - cost * (len(leaves) - 1)
    assert found == pytest.approx(max(worth(*tree) for tree in product(splits, repeat=3)))


def test_no_ones_own_benefit_chooses_their_treatment():
    rng = np.random.default_rng(0)
    holds, benefit, folds = conditions(rng.normal(size=(100, 3))), rng.normal(size=100), np.arange(100)[None] % 5
    own = folds[0] == 0
    before, after = (held_out_choices(holds, benefit + shift * own, folds)[0] for shift in (-50, 50))
    assert (before == after)[own].all()
    assert (before != after)[~own].all()


def test_a_rule_found_in_noise_is_seldom_said_to_gain():
    rng, size, gains = np.random.default_rng(1), 200, []
    for seed in range(100):
        covariates, benefit = {name: Covariate(name, rng.normal(size=size)) for name in "abc"}, rng.normal(size=size)
        trial = Trial(np.arange(size), benefit, np.arange(size) % 2 == 0, np.full(size, 0.5), np.zeros(size, int))
        gains.append(treatment_rule(covariates, benefit, trial, trial_folds(trial, 5, 2, seed), 0.95).over_all)
    estimates = np.array([gain.estimate for gain in gains])
    assert abs(estimates.mean()) < 3 * estimates.std() / 10
    assert sum(gain.lower > 0 or gain.upper < 0 for gain in gains) <= 10


TRIAL = samples(size=900, varying=0)[0].assign(u2=np.resize(["north", "south", "west"], 900))
TRIAL["z1"] = TRIAL.z1.round()


@pytest.mark.parametrize("better", ["higher", "lower"])
@pytest.mark.parametrize(
    ("helped", "words"),
    [
        ((TRIAL.z1 > 0), {"Treat if z1 is above 0."}),
        (
            (TRIAL.z1 <= 0) & (TRIAL.u2 != "west"),
            {"Treat if z1 is at most 0 and u2 is not “west”.", "Treat if u2 is not “west” and z1 is at most 0."},
        ),
        (
            (TRIAL.z1 > 0) | (TRIAL.u2 == "west"),
            {"Treat if z1 is above 0; or if u2 is “west”.", "Treat if u2 is “west”; or if z1 is above 0."},
        ),
    ],
)
def test_a_planted_rule_is_found_worded_and_valued(helped, words, better):
    """Everyone benefits, by 1 or by 5, so only the least worthwhile effect makes a rule worth having."""
    trial = TRIAL.assign(y=(TRIAL.y + 4 * TRIAL.a * helped) * (1 if better == "higher" else -1))
    fitted = learner("racer", better=better, least_worthwhile_effect=3).fit(trial)
    found = fitted.who_benefits()
    assert found.rule_named
    assert found.rule.words in words
    assert fitted.rule_treats(trial).tolist() == helped.tolist()
    for gain, truth in ((found.rule.over_all, 2 * (~helped).mean()), (found.rule.over_none, 2 * helped.mean())):
        assert gain.estimate == pytest.approx(truth, abs=3 * gain.se)
    fitted.least_worthwhile_effect = 0
    assert (fitted.who_benefits().rule.words, fitted.who_benefits().rule_named) == ("Treat everyone.", False)


def test_the_words_say_where_those_without_a_value_go():
    trial = TRIAL.assign(z1=TRIAL.z1.mask(TRIAL.index % 7 == 0))
    helped = ~(trial.z1 > 0)
    fitted = learner("racer", missing="indicator").fit(trial.assign(y=trial.y + trial.a * (6 * helped - 4)))
    assert fitted.who_benefits().rule.words == "Treat if z1 is at most 0 (or missing)."
    assert fitted.rule_treats(trial).tolist() == helped.tolist()


@pytest.mark.parametrize("least", [-0.1, "1", np.nan, None])
def test_a_least_worthwhile_effect_must_be_a_size(least):
    with pytest.raises(InputError, match="0 or more"):
        learner(least_worthwhile_effect=least)


def test_percentage_points_are_not_taken_for_a_risk_difference():
    fitted = learner("racer", least_worthwhile_effect=5).fit(TRIAL.assign(y=(TRIAL.y > 0) * 1))
    with pytest.raises(InputError, match=r"write 0\.05"):
        fitted.who_benefits()
