"""A program written against a release works today."""

import json
import re
import shutil

import pandas as pd
import pytest

from tests.helpers import command, write
from tests.releases.pins import HERE, RELEASES, ROOT, changes, python, unpack

pytestmark = pytest.mark.parametrize("release", RELEASES)


@pytest.fixture
def configured(release, tmp_path):
    """A folder with the release's config/."""
    shutil.copytree(HERE / release / "config", tmp_path / "config")
    return tmp_path


def jobs(dry_run):
    return set(re.findall(r"^(\w+) +\d+$", dry_run, re.MULTILINE))


def test_todays_surface_contains_the_releases(release, configured):
    now = json.loads(python(configured, HERE / "surface.py", ROOT))
    lost = sorted(set(json.loads((HERE / release / "surface.json").read_text())) - set(now))
    assert not lost, "\n".join(lost)


def test_a_users_program_gives_the_same_numbers(release, tmp_path):
    unpack(release, "tables", tmp_path)
    then = json.loads((HERE / release / "numbers.json").read_text())
    now = json.loads(python(tmp_path, HERE / release / "program.py"))
    found = [
        line for name in then for line in changes(release, name, pd.DataFrame(then[name]), pd.DataFrame(now[name]))
    ]
    assert not found, "\n".join(found)


def test_a_study_runs_with_the_slurm_profile_until_a_rule(configured):
    rules = jobs(
        command(configured, "run", "config/nsw.yaml", "--dry-run", "--profile", "slurm", "--until", "fit_fold")
    )
    assert "fit_fold" in rules
    assert "report" not in rules


def test_the_full_preset_has_its_replicates(configured):
    plan = command(configured, "run", "config/simulation.yaml", "validation", "--dry-run", "--config", "preset=full")
    assert "/475-499.parquet" in plan


def test_a_planning_file_passes_check(release, configured):
    unpack(release, "tables", configured)
    columns = ["re78", "age", "educ", "black", "hisp", "marr", "nodegree", "re75", "re74"]
    ages = pd.read_csv(configured / "data/external.csv")["age"]
    survey = {name: ages.sample(3200, replace=True, random_state=seed).to_numpy() for seed, name in enumerate(columns)}
    (configured / "data/nsw").mkdir()
    pd.DataFrame(survey).to_csv(configured / "data/nsw/survey.csv", index=False)
    command(configured, "check", "config/planning.yaml")


def test_another_workflow_uses_ours_as_a_module(configured):
    write(
        configured / "Snakefile",
        f"""
        module mroscar:
            snakefile: "{ROOT / "workflow/Snakefile"}"
            config: {{"study_file": "config/config.yaml"}}

        use rule * from mroscar as mroscar_*
        """,
    )
    assert "mroscar_report" in jobs(command(configured, "mroscar_all", "--dry-run", module="snakemake"))
