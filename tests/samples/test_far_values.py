import numpy as np
import pytest

from tests.helpers import learner, samples

TRIAL, _ = samples()


def notes(trial):
    return " ".join(learner("racer").fit(trial).notes_)


@pytest.mark.parametrize("wild", [[444], [-250], [120, 130]])
def test_a_wild_outcome_draws_a_warning_that_does_not_quote_it(wild):
    said = notes(TRIAL.assign(y=np.r_[wild, TRIAL.y[len(wild) :]]))
    assert "[far_outcome: trial.y]" in said
    assert str(wild[0]) not in said


def test_a_skewed_outcome_and_a_covariate_that_is_mostly_zero_draw_none():
    rng = np.random.default_rng(0)
    assert "Warning" not in notes(
        TRIAL.assign(y=rng.lognormal(size=240), u2=rng.lognormal(2, 0.2, 240) * (TRIAL.index < 20))
    )
