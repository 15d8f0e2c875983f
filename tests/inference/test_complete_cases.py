import numpy as np

from tests.helpers import learner, samples


def test_the_estimate_on_everyone_undoes_the_bias_of_complete_cases():
    trial, _ = samples(size=1000)
    trial["y"] = np.random.default_rng(0).normal(size=1000)
    assert learner("racer").fit(trial).complete_cases().empty
    trial["u1"] = trial.u1.mask((trial.a == 1) & (trial.y < 0))
    fitted = learner("racer").fit(trial)
    everyone, complete = fitted.complete_cases().itertuples()
    assert everyone.lower < 0 < everyone.upper < 0.5 < complete.lower
    alone = learner("racer", shared=["u1"], trial_only=[]).fit(trial).complete_cases()
    assert abs(alone.estimate[0] - trial.groupby("a").y.mean().diff()[1]) < 0.2 * everyone.se
    assert abs(complete.estimate - fitted.ate().estimate) < 0.1 * complete.se
