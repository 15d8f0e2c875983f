import pytest

from mroscar import InputError
from mroscar.study.study_file import load_study
from tests.helpers import write

pytestmark = pytest.mark.usefixtures("folder")
STUDY = """\
name: s
trial:
  table: t.csv
  treatment: {column: arm, treated: yes, control: no}
external: {table: e.csv}
outcome: y
covariates:
  shared: [age, 001]
  trial_only:
"""


def load(text):
    write("study.yaml", text)
    return load_study("study.yaml")


def test_values_stay_the_text_that_was_typed():
    sites = """external:
  sites:
    no: {demographics: d.csv, encounters: &e {files: e.csv}}
    1.10: {demographics: d.csv, encounters: {<<: *e}}"""
    study = load(
        STUDY.replace("external: {table: e.csv}", sites) + "exclusions: {well_child_codes: [001, 1e3, 12:30]}\n"
    )
    assert study.trial.treatment.control == ["no"]
    assert study.covariates.shared == ["age", "001"]
    assert list(study.external.sites) == ["no", "1.10"]
    assert study.exclusions.well_child_codes == ["001", "1e3", "12:30"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_file_saved_on_windows(folder, encoding):
    (folder / "saved.yaml").write_bytes(STUDY.replace("age", "âge").replace("\n", "\r\n").encode(encoding))
    assert load_study("saved.yaml").covariates.shared[0] == "âge"


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY + "metods: [racer]", 'metods: unknown key. Did you mean "methods"'),
        (STUDY.replace("treated", "treatd"), r'trial.treatment.treatd: unknown key. Did you mean "treated"'),
        (STUDY + "methods: [mroscar]", 'Did you mean "mr_oscar"'),
        (STUDY + "name: again", 'line 10: the key "name" appears twice'),
        (STUDY + "\tx: [", "line 10: is not valid YAML"),
        (STUDY + "estimation: {folds: few}", 'estimation.folds: should be a valid integer, not "few"'),
        (STUDY.replace("outcome: y\n", ""), "outcome: this key is required"),
        (STUDY.replace("name: s", "name: ../s"), "name: use letters"),
        (STUDY.replace("001", "wflz_24m"), '"wflz_24m" is measured after randomization'),
        (STUDY.replace("001", "Y"), '"Y" is measured after randomization'),
        (STUDY + "  after_randomization: [age]", '"age" is measured after randomization'),
        (STUDY.replace("001", "arm"), '"arm" is the treatment'),
        (STUDY.replace("001", "age"), '"age" is listed more than once'),
        (STUDY + "inference: {modifiers: [aeg, agee]}", 'Did you mean "age"'),
        (
            STUDY.replace("  table: t.csv", "  table: t.csv\n  propensity: 1"),
            "strictly between 0 and 1, not 1",
        ),
        (
            STUDY.replace("  table: t.csv", "  table: t.csv\n  visits: v.csv"),
            "give either table, or enrolment and visits",
        ),
        (STUDY + "insurance: {insured: [X], uninsured: [x]}", "is both insured and uninsured"),
        (BOMB, "aliases expanded it is over the limit"),
        ("a: &a [*a]", "aliases expanded it is over the limit"),
        ("a: " + "[" * 5000, "nested more than"),
        ("", "should hold keys and values"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_faulty_study_file_gets_a_message_naming_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        load(text)
