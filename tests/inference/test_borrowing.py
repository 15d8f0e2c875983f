import numpy as np
import pandas as pd
import pytest

from mroscar.inference.refits import resample
from tests.helpers import learner, samples

SHARED = [f"z{number}" for number in range(40)]


def dense(external_sign):
    """Forty small slopes: too many for the trial to learn, and easy for the external data."""
    rng = np.random.default_rng(0)
    frames = []
    for size, sign in ((200, 1), (3000, external_sign)):
        frame = pd.DataFrame(rng.normal(size=(size, 40)), columns=SHARED).assign(a=np.arange(size) % 2)
        frames.append(frame.assign(y=sign * 0.3 * frame[SHARED].sum(axis=1) + frame.a + rng.normal(size=size)))
    return frames


def fitted(method, external_sign):
    return learner(method, shared=SHARED, trial_only=[], external_only=[]).fit(*dense(external_sign))


@pytest.mark.parametrize(
    ("method", "external_sign", "verdicts"),
    [
        ("mr_oscar", 1, ["helped"]),
        ("safe_oscar", 1, ["helped"]),
        ("mr_oscar", 0, ["no clear change", "worse than racer"]),  # its noisy preliminary CATE can do harm by itself
        ("safe_oscar", 0, ["no clear change", "gain not from borrowing"]),
        ("safe_oscar", -3, ["helped"]),  # the trial fits the slope, so the scale and sign do not matter
    ],
)
def test_the_verdict_follows_what_the_external_data_are_worth(method, external_sign, verdicts):
    assert fitted(method, external_sign).borrowing_check().verdict in verdicts


def test_the_check_and_the_extra_participants_follow_their_definitions():
    racer, borrowing = fitted("racer", 1), fitted("mr_oscar", 1)
    check = borrowing.borrowing_check()
    squared = [fit._fit.held_out.residual**2 for fit in (racer, borrowing)]
    assert check.check.estimate == pytest.approx(0.25 * np.mean(squared[0] - squared[1]))
    assert check.extra_participants.estimate == pytest.approx(200 * ((racer.ate().se / borrowing.ate().se) ** 2 - 1))
    assert check.negative_control.lower < 0 < check.negative_control.upper


def test_the_stack_leans_on_good_external_data_and_away_from_bad():
    def weight(external_sign, *sources):
        weights = fitted("safe_oscar", external_sign).weights()
        return weights.baseline_weight[weights.candidate.str.startswith(sources)].sum()

    assert weight(1, "borrowed", "rescaled") > 0.8
    assert weight(-3, "rescaled") > 0.8 > 0.2 > weight(-3, "borrowed")


def test_overlap_counts_a_site_without_external_data():
    trial, external = samples()
    trial["z3"], external["z3"] = ["a", "b", "c"] * 80, ["a", "b"] * 400
    assert learner().fit(trial, external).overlap().set_index("variable").outside["z3"] == 80


def test_transport_shows_a_shifted_external_only_column():
    trial, external = samples()
    quality = learner().fit(trial, external).imputation_quality(trial.assign(v1=trial.v1 + 2)).set_index("variable")
    assert quality.score["v1"] < 0 < quality.score["v2"]


def test_bootstrap_copies_form_one_cluster_and_arms_keep_their_size():
    trial = learner("racer").fit(samples()[0])._fit.data.trial
    drawn, people = resample(trial, np.random.default_rng(0))
    assert drawn.treated.sum() == trial.treated.sum()
    assert len(set(people)) < len(people) == len(trial)
    np.testing.assert_array_equal(drawn.cluster, people)


def test_the_bootstrap_agrees_with_the_formula():
    model = learner().fit(*samples(size=400))
    assert model.bootstrap(replicates=60).se[0] == pytest.approx(model.ate().se, rel=0.3)
