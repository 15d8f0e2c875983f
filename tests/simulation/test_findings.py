from dataclasses import replace

from mroscar.estimation.options import Options
from mroscar.simulation.findings import findings
from mroscar.simulation.replicate import SimulatedStudy, fit_methods
from tests.helpers import BLOCKS, samples


def test_a_named_driver_is_true_only_if_the_true_effect_follows_it():
    trial, external = samples(size=600, varying=2)
    study = SimulatedStudy(trial, external, **BLOCKS, population=None, subgroups=["z1"])
    fitted = fit_methods(study, ["racer"], Options(repeats=1))

    def scores(tau):
        return {metric: value for _, metric, value in findings(replace(study, trial=trial.assign(tau=tau)), fitted)}

    named = dict.fromkeys(["names_driver", "names_rule", "names_either", "interaction_1"], 1)
    assert scores(trial.tau) == named | {"finds_true_driver": 1, "named_driver_is_true": 1}
    assert scores(trial.z3) == scores(1.0) == named | {"finds_true_driver": 0, "named_driver_is_true": 0}
