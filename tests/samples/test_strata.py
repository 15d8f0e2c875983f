import numpy as np
import pandas as pd
import pytest

from mroscar import InputError
from mroscar.commands.check import check_study
from mroscar.study.study_file import study_from
from tests.helpers import learner, samples, table_study


def fitted(trial, strata):
    return learner("racer", strata=strata, propensity=None).fit(trial)


def test_joint_strata_never_collide(folder):
    """The two strata differ in allocation and in outcome, so taking them for one gives the wrong sign."""
    trial, _ = samples(size=400)
    first = np.arange(400) < 200
    trial["s"], trial["t"] = np.where(first, "a / b", "a"), np.where(first, "c", "b / c")
    trial["a"] = (np.arange(400) % 4 == 0) ^ first
    trial["y"] = trial.a - 4.0 * first + np.random.default_rng(0).normal(0, 0.1, 400)
    assert fitted(trial, ["s", "t"]).ate().estimate == pytest.approx(1, abs=0.2)
    study = table_study(folder, trial)
    study["trial"] |= {"strata": ["s", "t"], "propensity": None}
    assert check_study(study_from(study, "study.yaml")).samples.trial.stratum.nunique() == 2


@pytest.mark.parametrize(("lost", "where"), [([0, 3, 5], "all such strata together"), ([0], "the whole trial")])
def test_a_broken_pair_stays_in_with_a_note(lost, where):
    trial, _ = samples()
    trial = trial.assign(pair=trial.index // 2, a=trial.index % 2)
    result = fitted(trial.assign(y=trial.y.mask(trial.index.isin(lost))), "pair")
    own = result._fit.data.trial
    expected = [1 / 3] * 3 if len(lost) == 3 else [120 / 239]
    assert own.in_table_order(own.propensity)[: len(lost) + 1].tolist() == pytest.approx([*expected, 0.5])
    assert result.flow_["trial"]["analysed"] == 240 - len(lost)
    assert any(where in note for note in result.notes_)


def test_a_large_stratum_with_one_arm_is_refused():
    trial, _ = samples()
    site = pd.Series(np.where((trial.a == 1) & (trial.index < 80), "all treated", "mixed"))
    with pytest.raises(InputError, match='one arm in these strata: "all treated"'):
        fitted(trial.assign(site=site), "site")
