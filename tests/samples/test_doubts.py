import re

import numpy as np
import pandas as pd
import pytest

from mroscar import InputError
from mroscar.base.doubts import doubts_in, warning
from mroscar.base.labels import merged_by_case
from mroscar.commands.check import check_study
from mroscar.samples.dataframes import analysis_table
from mroscar.samples.odd_values import missing_codes_in
from mroscar.samples.review import review
from mroscar.samples.source import Roles
from mroscar.samples.statuses import EXTERNAL_REASONS, IN_TRIAL, TRIAL_REASONS, with_status
from mroscar.study.study_file import study_from
from tests.helpers import BLOCKS, learner, samples, table_study

SHARED = BLOCKS["shared"]


def keys(notes):
    return {doubt.key for doubt in doubts_in(notes) if doubt.key}


def reviewed(trial, external, shared=SHARED):
    """The warnings' keys, and which external rows are kept out."""
    tables = [
        with_status(analysis_table(frame, "", "y", "a", shared), shared, reasons)
        for frame, reasons in ((trial, TRIAL_REASONS), (external, EXTERNAL_REASONS))
    ]
    status = review(*tables, Roles("y", shared), notes := [])["status"]
    return keys(notes), (status == IN_TRIAL).to_numpy()


def checked(folder, trial=None, external=None, table=(), **changes):
    study = table_study(folder, trial, external, **changes)
    study["trial"]["table"] = {"files": "trial.csv", **dict(table)}
    return check_study(study_from(study, "study.yaml"))


def discrete(size, rng):
    """Age, sex and a score that follows them: many people are alike by chance."""
    age, sex = rng.integers(40, 70, size), rng.integers(2, size=size)
    score = (age / 10 + sex + rng.normal(size=size)).round()
    return pd.DataFrame({"z1": age, "z2": sex, "z3": age // 10, "y": score, "a": np.arange(size) % 2})


ADULTS = np.repeat(np.arange(18, 86), 3)
SCALE = np.repeat([1, 2, 3, 4, 5], 20)


@pytest.mark.parametrize(
    ("usual", "codes"),
    [
        (SCALE, [9]),
        (SCALE, [8, 9]),
        (SCALE, [-1, -9]),
        (SCALE % 2, [9]),
        (ADULTS, [999]),
        (ADULTS, [99] * 12),
        (ADULTS / 10, [97, 98, 99]),
        (ADULTS / 3, [np.float32(99.9)]),
        (ADULTS + 60, [0, 0]),
        (np.linspace(-3, 3, 50), [-99, 9999]),
        (np.arange(0, 5000, 7), [999] * 8),
    ],
)
def test_a_code_for_missing_is_found(usual, codes):
    assert missing_codes_in(np.r_[usual, codes].astype(float)) == sorted(set(codes))
    assert missing_codes_in(usual.astype(float)) == []


@pytest.mark.parametrize(
    "values",
    [
        np.r_[np.arange(18, 96), 99],
        np.r_[np.arange(60, 99), [99] * 30],
        np.repeat([0, 1, 2, 3, 4, 5, 6, 9], [60, 50, 40, 20, 9, 4, 1, 1]),
        np.repeat([-1, 0, 1], 20),
        np.repeat([-1, 1], 20),
        np.r_[[0] * 50, np.arange(1, 60) ** 2],
    ],
)
def test_a_tail_or_a_ceiling_is_no_code(values):
    assert missing_codes_in(values.astype(float)) == []


def test_a_warning_names_the_code_and_its_remedy_works(folder):
    trial, external = samples()
    trial.loc[:1, "y"], external.loc[:4, "v1"] = -99, 999
    found = checked(folder, trial, external)
    assert keys(found.notes) == {"missing_code: trial.y", "missing_code: external.v1"}
    assert any(re.match(r'Warning: trial.csv, column "y": .* -99\. .*missing_values', line) for line in found.lines())
    assert keys(checked(folder, trial, table={"missing_values": [-99]}).notes) == set()


@pytest.mark.parametrize("written", ["missing_code: trial.y", [{"missing_code": "trial.y"}]])
def test_an_accepted_warning_becomes_a_note(folder, written):
    trial = samples()[0]
    trial.loc[:1, ["y", "u1"]] = -99
    lines = checked(folder, trial, accept_warnings=written).lines()
    assert [line.split(" [")[1] for line in lines if line.startswith("Warning:")] == ["missing_code: trial.u1]"]
    assert sum(line.startswith('Note: Accepted warning: trial.csv, column "y"') for line in lines) == 1


def test_a_key_that_accepts_nothing_is_noted():
    standing, stale = doubts_in([warning("units", "age", "Text [with brackets].")], ["units"])
    assert (standing.stands, standing.key, standing.text) == (True, "units: age", "Text [with brackets].")
    assert "no such warning" in stale.text


def test_the_learner_warns_and_accepts():
    trial = samples()[0].assign(subject_id=np.arange(240) // 2)
    trial.loc[:1, "y"] = 999
    first, second = learner("racer", folds=2, accept_warnings=["missing_code: trial.y"]).fit(trial).notes_
    assert first.startswith('Warning: The trial, column "subject_id"')
    assert second.startswith('Accepted warning: The trial, column "y"')


def test_repeated_rows_are_told_from_people_who_are_alike():
    trial, external = samples()
    assert reviewed(pd.concat([trial, trial[:20]]), pd.concat([external, external[:99]]))[0] == {
        "repeated_rows: trial",
        "repeated_rows: external",
    }
    rng = np.random.default_rng(0)
    trial, external = discrete(400, rng), discrete(3000, rng)
    assert trial.duplicated().mean() > 0.1
    assert reviewed(trial, external)[0] == set()
    assert reviewed(pd.concat([trial] * 2), external)[0] == {"repeated_rows: trial"}


def test_an_unread_id_that_repeats(folder):
    trial = samples()[0].assign(PatientID=[f"MRN{7000 + at // 2}" for at in range(240)])
    found = checked(folder, trial)
    assert keys(found.notes) == {"repeated_id: trial.PatientID"}
    assert "MRN" not in "".join(found.lines())
    assert checked(folder, trial.assign(PatientID=[*range(200), *["NA"] * 40])).notes == []


@pytest.mark.parametrize(("summary", "at"), [("sum", 800), ("sum", 0), ("mean", 800)])
def test_a_row_of_totals(summary, at):
    trial, external = samples()
    row = external.agg([summary]).assign(a=0)
    assert reviewed(trial, pd.concat([external[:at], row, external[at:]]).round(2))[0] == {"totals_row: external"}


@pytest.mark.parametrize(
    ("name", "values", "warned"),
    [
        ("ethnic_group", [38003563, 38003564, 0], True),
        ("siteCode", [1, 2, 3], True),
        ("year", [2019, 2020, 2021], False),
        ("dose", [2500, 5000, 7500], False),
        ("days_in_hospital", [1, 2, 3], False),
    ],
)
def test_codes_read_as_a_quantity(name, values, warned):
    trial, external = (frame.assign(**{name: np.resize(values, len(frame))}) for frame in samples())
    assert reviewed(trial, external, [name, "z1"])[0] == ({f"codes_as_numbers: {name}"} if warned else set())


@pytest.mark.parametrize("column", ["y", "z1"])
@pytest.mark.parametrize(
    ("convert", "warned"),
    [
        (lambda kg: kg * 2.205, True),
        (lambda kg: kg / 1000, True),
        (lambda kg: kg + 273, True),
        (lambda kg: kg + 12, False),
    ],
)
def test_other_units_are_told_from_another_population(column, convert, warned):
    rng = np.random.default_rng(0)
    trial, external = (frame.assign(**{column: rng.normal(75, 15, len(frame))}) for frame in samples())
    external[column] = convert(external[column])
    assert reviewed(trial, external)[0] == ({f"units: {column}"} if warned else set())


@pytest.mark.parametrize(("lost", "arms", "warned"), [(20, [0, 1], False), (70, [0, 1], True), (24, [1], True)])
def test_heavy_or_one_sided_loss_names_its_column(lost, arms, warned):
    trial, external = samples()
    trial.loc[trial.index[trial.a.isin(arms)][:lost], "z2"] = trial.loc[239, "z1"] = np.nan
    assert reviewed(trial, external)[0] == ({"heavy_loss: trial.z2"} if warned else set())


@pytest.mark.parametrize(
    ("spellings", "warned"),
    [
        *((text, False) for text in ("Male,male,MALE", "M,m,F,f", "No,NO,no", "Stage II,stage ii", "1,1.0", "Aa,Aa ")),
        *((text, True) for text in ("TT,Tt,tt", "A,a", "AABB,aabb", "CDe,cde", "B/b,b/b")),
    ],
)
def test_case_matters_in_symbols_and_not_in_words(spellings, warned):
    assert bool(merged_by_case(dict.fromkeys(spellings.split(","), 20))) == warned


def genotyped():
    trial = samples(varying=0)[0].assign(u2=["TT", "Tt", "tt"] * 80, u1=["Male", "male", "Female", "FEMALE"] * 60)
    return trial.assign(y=trial.y + trial.a * trial.u2.map({"TT": 9, "Tt": -1, "tt": -11}))


def test_labels_keep_spellings_apart_through_to_the_estimates():
    trial, apart = genotyped(), {"u2": {name: name for name in ("TT", "Tt", "tt")}}
    (merged,) = (note for note in learner("racer", folds=2).fit(trial).notes_ if note.startswith("Warning:"))
    assert '"TT", "Tt", "tt"' in merged
    fitted = learner("racer", folds=2, labels=apart).fit(trial)
    assert fitted.notes_ == []
    effects = fitted.subgroup_effects(["u2", "u1"]).set_index("level").estimate
    assert len(effects) == 5
    assert effects[["TT", "Tt", "tt"]].tolist() == pytest.approx([10, 0, -10], abs=2)
    assert fitted.effect(trial[:3]) == pytest.approx([10, 0, -10], abs=2)
    with pytest.raises(InputError, match='unknown label: "tT"'):
        fitted.effect(trial[:3].assign(u2="tT"))


def test_a_studys_labels_tell_case_apart(folder):
    def read(**labels):
        found = checked(folder, genotyped(), table={"labels": {"u2": labels}})
        return keys(found.notes), next(line for line in found.lines() if line.startswith("  u2")).split("category of ")[
            1
        ]

    assert read(TT="TT", Tt="Tt", tt="tt") == (set(), '3: "TT" 80, "Tt" 80, "tt" 80')
    assert read(carrier=["TT", "Tt"], clear="tt") == (set(), '2: "carrier" 160, "clear" 80')
    assert read(one=["TT", "Tt", "tt"]) == (set(), '1: "one" 240')
    assert read(homozygous="TT", other="*")[0] == {"label_case: trial.csv u2"}


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (lambda frame: frame, lambda frame: frame.astype("float32")),
        (lambda frame: frame.round(3), lambda frame: frame.round(2)),
        (lambda frame: frame.round(1), lambda frame: frame),
    ],
)
def test_participants_are_found_whatever_the_rounding(ours, theirs):
    trial, external = samples()
    found, out = reviewed(ours(trial), theirs(pd.concat([external, trial[:60].assign(a=0)])))
    assert found == {"participants_in_external"}
    assert out.tolist() == [False] * 800 + [True] * 60


@pytest.mark.parametrize("seed", range(5))
def test_chance_matches_keep_no_one_out(seed):
    rng = np.random.default_rng(seed)
    trial, external = discrete(300, rng), discrete((50, 300, 1000, 5000, 20_000)[seed], rng)
    assert len(trial.merge(external, on=["y", *SHARED])) > 20
    assert not reviewed(trial, external)[1].any()


def test_the_fit_is_the_one_without_the_participants():
    trial, external = samples()
    sound, mixed = (
        learner("sr_oscar", folds=2).fit(trial, others) for others in (external, pd.concat([trial, external]))
    )
    assert mixed.flow_["external"] == {"analysed": 800, IN_TRIAL: 240}
    assert mixed.effect(trial) == pytest.approx(sound.effect(trial))
    with pytest.raises(InputError, match="Too few others are left"):
        sound.fit(trial, trial)


def test_check_shows_who_is_analysed_and_what_each_column_holds(folder):
    trial = samples()[0].assign(u1=np.arange(240) + 20_210_300.5, u2=[f"name{at % 150}" for at in range(240)])
    trial.loc[trial.index[trial.a == 1][:6], "z1"] = np.nan
    lines = [" ".join(line.split()) for line in checked(folder, trial).lines()]
    assert "left out: covariate missing 6 6 0" in lines
    assert f"analysed 234 {trial.a.sum() - 6} {240 - trial.a.sum()}" in lines
    assert any(line.startswith("z1 shared 2.5% number, -") for line in lines)
    assert "u1 trial_only 0.0% number, 20200000 to 20200000, median 20200000" in lines
    assert "u2 trial_only 0.0% category of 150: 150 not shown" in lines
