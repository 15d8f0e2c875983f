import os
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from mroscar.cohort.assembly import flow
from mroscar.commands.check import check_study
from mroscar.estimation.fitting import borrow, fit_trial
from mroscar.estimation.options import Options
from mroscar.samples.analysis_table import analysed, prepare
from mroscar.study.study_file import study_from
from tests.helpers import ROOT, command

pytestmark = pytest.mark.usefixtures("folder")
WRITERS = {
    "a.csv": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16"),
    "a.txt": lambda frame, path: frame.to_csv(path, index=False, sep=" ", na_rep="NA"),
    "a.csv.zip": lambda frame, path: frame.to_csv(path, index=False),
    "a.xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "a.dta": pyreadstat.write_dta,
    "a.sav": pyreadstat.write_sav,
    "parts": lambda frame, path: frame.to_parquet(
        path, index=False, partition_cols=[frame.filter(regex="(?i)sex").columns[0]]
    ),
}


def source(rng, size):
    frame = pd.DataFrame(rng.normal(size=(size, 2)).round(2), columns=["x", "y"])
    frame = frame.assign(id=[f"p{at}" for at in range(size)], sex=rng.choice(["male", "female"], size))
    frame["arm"] = rng.choice(["drug", "placebo", "other"], size, p=[0.45, 0.45, 0.1])
    frame["y"] = (frame.y + frame.x * (1 + (frame.arm == "drug")) + (frame.sex == "male")).round(2)
    return frame.assign(**{name: frame[name].mask(rng.random(size) < 0.05) for name in "xy"})


def checked(trial, external):
    where = {"where": {"arm": ["drug", "placebo"]}}
    study = {
        "name": "s",
        "trial": {
            "table": trial | where,
            "id": "id",
            "treatment": {"column": "arm", "treated": "drug", "control": "placebo"},
        },
        "external": {"table": external},
        "outcome": "y",
        "covariates": {"shared": ["x", "sex"]},
    }
    found = check_study(study_from(study, "study.yaml"))
    assert not found.faults.messages
    return found


def effects(samples):
    blocks = {"trial_only": [], "shared": ["x", "sex"], "external_only": []}
    data, options = prepare(samples.trial, samples.external, blocks, [], False), Options(folds=2, repeats=1)
    rows = borrow(["sr_oscar"], data.external, data.features, options).extend(data.rows)
    cates = fit_trial(["sr_oscar"], data.trial, rows, options).effects()["sr_oscar"][0]
    return pd.Series(data.trial.in_table_order(cates), analysed(samples.trial)["id"].astype("str")).sort_index()


@pytest.mark.parametrize(("seed", "file"), list(enumerate(WRITERS)))
def test_order_format_spelling_and_a_join_change_no_estimate_and_lose_no_one(seed, file):
    rng = np.random.default_rng(seed)
    trial, external = source(rng, 100), source(rng, 120).drop(columns="arm")
    trial.to_csv("trial.csv", index=False)
    external.to_csv("external.csv", index=False)
    plain = checked({"files": "trial.csv"}, {"files": "external.csv"})

    def rewritten(frame, folder):
        frame = frame.sample(frac=1, random_state=rng).sample(frac=1, axis=1, random_state=rng)
        frame["sex"] = frame["sex"].map(rng.choice([str.upper, str.title]))
        Path(folder).mkdir()
        WRITERS[file](frame.rename(columns=rng.choice([str.upper, str.lower])), f"{folder}/{file}")
        return {"files": f"{folder}/{file}"}

    outcomes = rewritten(trial[["id", "sex", "y"]].dropna(), "outcomes")
    other = checked(rewritten(trial.drop(columns="y"), "t") | {"join": outcomes}, rewritten(external, "e"))
    pd.testing.assert_series_equal(effects(other.samples), effects(plain.samples), rtol=1e-9)

    chosen = trial[trial.arm != "other"]
    reasons = np.select([chosen.y.isna(), chosen.x.isna()], ["outcome missing", "covariate missing"], "analysed")
    assert dict(other.samples.trial[["id", "status"]].to_numpy()) == dict(zip(chosen.id, reasons, strict=True))
    assert any(f"(count: {100 - len(chosen)} of 100)" in line for line in other.lines())
    assert flow(other.samples).groupby("sample")["people"].sum().to_dict() == {"trial": len(chosen), "external": 120}


def test_damaged_input_gives_a_value_or_a_message(folder):
    paths = os.pathsep.join([str(ROOT), *filter(None, [os.environ.get("PYTHONPATH")])])
    command(folder, 30, 60, module="tests.tables.fuzz", env=os.environ | {"PYTHONPATH": paths})
