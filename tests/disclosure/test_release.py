"""One awkward study through the workflow: what is released must be right, and must give no small count back."""

import numpy as np
import pandas as pd
import pytest

from mroscar.inference.subgroups import split_number
from tests.helpers import command, samples, table_study

TRIAL, EXTERNAL = samples(size=400)
TRIAL = TRIAL.assign(
    group=np.repeat(["large", "middle", "small", "tiny"], [231, 120, 40, 9]),
    smoker=((TRIAL.u2 > 0.3) * 1.0).mask(TRIAL.index % 5 == 0),
    crp=np.exp(TRIAL.u1).mask(TRIAL.index % 2 == 0),
    seldom=TRIAL.u2.where(TRIAL.index < 4),
    year=2019 + (TRIAL.index % 7) // 3,
    rare=(TRIAL.index % 4 == 0) * 1,
)
EXTERNAL = EXTERNAL.assign(rare=(EXTERNAL.index < 7) * 1, v1=np.exp(EXTERNAL.v1).mask(EXTERNAL.index % 3 == 0))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    covariates = {
        "shared": ["z1", "z2"],
        "trial_only": ["group", "smoker", "crp", "seldom", "year"],
        "external_only": ["rare", "v1"],
        "missing": "indicator",
    }
    inference = {"subgroups": ["group", "z1"], "modifiers": ["group", "z1"]}
    settings = {"methods": ["mr_oscar"], "estimation": {"folds": 2, "repeats": 1}}
    table_study(folder, TRIAL, EXTERNAL, covariates=covariates, inference=inference, **settings)
    command(folder, "run", "study.yaml", "--cores", "2")
    return folder / "results/small"


def released(results, name, variable):
    table = pd.read_csv(results / f"release/tables/{name}.csv", dtype={"level": str})
    return table[table.variable == variable]


def test_a_filled_value_counts_as_missing_and_at_no_level(results):
    counts = released(results, "baseline", "smoker").set_index("level").trial_count.to_dict()
    assert counts == {"0": (TRIAL.smoker == 0).sum(), "1": (TRIAL.smoker == 1).sum(), "(missing)": 80}


def test_a_number_is_described_among_those_who_have_it(results):
    row, arms = released(results, "baseline", "crp").iloc[0], TRIAL.groupby("a").crp
    assert (row.treated_mean, row.treated_sd) == pytest.approx((arms.mean()[1], arms.std()[1]), abs=0.005)
    assert row.smd_arms == pytest.approx(arms.mean().diff()[1] / np.sqrt(arms.var().mean()), abs=0.0005)
    imputation = released(results, "imputation", "v1").query("sample == 'external' and level.isna()")
    assert imputation.observed_mean.item() == pytest.approx(EXTERNAL.v1.mean())


def test_a_number_that_only_a_few_have_is_withheld(results):
    row = released(results, "baseline", "seldom").iloc[0]
    assert row.filter(regex="_(mean|sd)$|smd").isna().all()


def test_a_large_mean_keeps_the_decimals_of_its_spread(results):
    years = TRIAL.year[TRIAL.a == 1]
    assert f"{years.mean():,.3f} ({years.std():.3f})" in (results / "report.html").read_text(encoding="utf-8")


def test_an_interval_does_not_give_back_a_withheld_size(results):
    hidden, shown = (released(results, "subgroups", name) for name in ("group", "z1"))
    exact = pd.read_parquet(results / "estimates/subgroups.parquet").set_index("level").loc[hidden.level]
    assert hidden.level.tolist() == ["large", "middle", "small"]
    assert hidden[["people", "se"]].isna().all(axis=None)
    for end in ("estimate", "lower", "band_upper"):
        assert hidden[end].tolist() == hidden[end].round(2).tolist() == pytest.approx(exact[end].tolist(), abs=0.05)
    assert hidden.mean_cate.tolist() == hidden.mean_cate.round(2).tolist()
    assert shown.people.tolist() == [200, 200]
    assert shown.se.notna().all()


def test_a_rare_label_is_nowhere_in_what_is_released(results):
    assert released(results, "driver_effects", "group").level.tolist() == ["large", "middle", "small"]
    texts = [path.read_text(encoding="utf-8") for path in (results / "release/tables").iterdir()]
    assert "tiny" not in "".join(texts)


def test_the_trials_imputed_mean_does_not_give_back_a_rare_external_share(results):
    (row,) = released(results, "imputation", "rare").itertuples()
    assert (row.sample, row.observed_mean) == ("trial", 0.25)
    assert np.isnan(row.imputed_mean)


@pytest.mark.parametrize(
    ("values", "label"),
    [([2018, 2019, 2020, 2021], "≤ 2019.5"), ([1e4, 47785.3, 6e4], "≤ 47790"), ([1250001, 1250002], "1250001")],
)
def test_a_subgroups_label_is_plain_and_describes_its_members(values, label):
    assert next(iter(split_number(np.array(values, float)))) == label
