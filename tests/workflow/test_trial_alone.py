"""A study without external data."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

from mroscar import CATELearner
from mroscar.base.errors import InputError
from mroscar.commands.audit import audit_results
from mroscar.commands.check import check_file
from mroscar.commands.main import main
from mroscar.study.study_file import study_from
from tests.helpers import command, pending, samples, write_study

TRIAL, EXTERNAL = samples(size=120)
COVARIATES = ["u1", "z1", "z2"]
STUDY = {
    "name": "alone",
    "trial": {"table": "trial.csv", "treatment": {"column": "a"}},
    "outcome": "y",
    "covariates": {"trial_only": COVARIATES},
    "estimation": {"folds": 2, "repeats": 1},
}


def alone(method="safe_oscar", **options):
    return CATELearner(method, outcome="y", treatment="a", folds=2, repeats=1, **{"trial_only": COVARIATES} | options)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    TRIAL.to_csv(folder / "trial.csv", index=False)
    write_study(folder, STUDY | {"inference": {"score": "trial.csv"}})
    for left_over in ("figures/borrowing.png", "tables/overlap.csv"):  # as if it once had external data
        (path := folder / "results/alone/release" / left_over).parent.mkdir(parents=True)
        path.touch()
    command(folder, "run", "study.yaml", "--cores", "1")
    return folder / "results/alone"


@pytest.mark.parametrize("method", ["racer", "safe_oscar"])
def test_the_workflow_and_the_learner_agree(results, method):
    effects = alone(method).fit(TRIAL).effect(TRIAL)
    for name, column in (("cate", "estimate"), ("scores", "cate")):
        table = pd.read_parquet(results / f"estimates/{name}.parquet")
        np.testing.assert_allclose(table[column][table.method == method], effects, atol=1e-8)
    assert np.corrcoef(effects, TRIAL.tau)[0, 1] > 0.7


def test_the_weights_name_only_the_trials_candidates_and_still_add_up(results):
    weights = pd.read_parquet(results / "estimates/weights.parquet")
    assert set(weights.candidate.str.split(",").str[0]) == {"constant effect", "trial", "Bayesian model"}
    np.testing.assert_allclose(weights[["baseline_weight", "cate_weight"]].sum(), 1)
    pd.testing.assert_frame_equal(alone().fit(TRIAL).weights(), weights)


def test_nothing_released_speaks_of_borrowing(results):
    page = re.sub(r'base64,[^"]*', "", (results / "report.html").read_text(encoding="utf-8"))
    tables = [path.read_text(encoding="utf-8") for path in results.glob("release/tables/*")]
    for text in (page, *tables, *(path.name for path in results.glob("release/*/*"))):
        assert not re.findall("(?i)borrow|external|imput|overlap|both sources", text)
    assert audit_results(results).problems == {}
    assert main(["trace", str(results), "1"]) == 0


def test_a_raw_trial_needs_no_sites(folder):
    main(["init", "."])
    study = yaml.safe_load((folder / "study.yaml").read_text(encoding="utf-8"))
    del study["external"], study["methods"]
    study["trial"].pop("links", None)
    study["covariates"]["trial_only"] += study["covariates"].pop("shared") + study["covariates"].pop("external_only")
    write_study(folder, study)
    assert check_file("study.yaml").lines()[-1].endswith("people from the trial.")
    rules = pending(folder)
    assert {"clean", "fit_fold", "report"} <= rules
    assert not rules & {"exclude", "impute", "fit_external", "negative_control"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"methods": ["racer", "mr_oscar"]}, '"mr_oscar" borrows from external data'),
        ({"covariates": {"trial_only": ["u1"], "external_only": ["v1"]}}, "external_only: the study has no `external`"),
        ({"external": {"table": "external.csv"}}, "covariates.shared: borrowing"),
        ({"external": {}}, "give either table or sites"),
    ],
)
def test_a_study_that_is_half_way_to_borrowing_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        study_from(STUDY | change, "study.yaml")


def test_the_learner_refuses_the_same():
    with pytest.raises(InputError, match="`shared` needs"):
        alone("mr_oscar")
    with pytest.raises(InputError, match="`shared` needs"):
        alone().fit(TRIAL, EXTERNAL)
    with pytest.raises(InputError, match="The external data, which sr_oscar needs"):
        alone("sr_oscar", shared=["z3"]).fit(TRIAL)
    with pytest.raises(InputError, match="The external data, which safe_oscar needs"):
        alone(external_only=["v1"]).fit(TRIAL)
