import json
import re
import tomllib

import jsonschema
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from mroscar.rules import growing, replicate_blocks
from mroscar.study.model import Study
from mroscar.study.schema import study_schema
from tests.helpers import ROOT, command, table_study, write

SCHEMA = json.loads((ROOT / "workflow/schemas/study.schema.json").read_text(encoding="utf-8"))


def test_the_published_schema_is_current_and_accepts_our_studies():
    assert study_schema() == SCHEMA
    for path in ("config/config.yaml", "config/nsw.yaml", "src/mroscar/examples/starter_raw.yaml"):
        study = yaml.safe_load((ROOT / path).read_text(encoding="utf-8"))
        jsonschema.validate(study, SCHEMA)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(study | {"metods": []}, SCHEMA)


def test_every_key_is_in_the_manual():
    manual = (ROOT / "config/README.md").read_text(encoding="utf-8")
    schema = Study.model_json_schema()
    keys = {key for model in (schema, *schema["$defs"].values()) for key in model.get("properties", ())}
    assert {key for key in keys if not re.search(rf"`([\w.]+\.)?{key}`", manual)} == set()


def test_the_pins_meet_the_packages_requirements_and_conda_uses_them():
    lines = (ROOT / "envs/requirements.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    for wanted in map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]):
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier
    assert {"pip": ["-r requirements.txt"]} in yaml.safe_load((ROOT / "envs/conda.yaml").read_text())["dependencies"]


@pytest.mark.parametrize("given", ['{"study_file": "study.yaml"}', "config"])
def test_another_workflow_can_use_ours_as_a_module(tmp_path, given):
    table_study(tmp_path)
    write(
        tmp_path / "Snakefile",
        f"""
        configfile: "study.yaml"

        module mroscar:
            snakefile: "{ROOT / "workflow/Snakefile"}"
            config: {given}

        use rule * from mroscar as trial_*

        rule mine:
            input: rules.trial_validate.output.flow
            output: "copy.parquet"
            shell: "cp {{input}} {{output}}"
        """,
    )
    command(tmp_path, "--cores", "1", "mine", module="snakemake")
    assert (tmp_path / "copy.parquet").is_file()
    assert "trial_report" in command(tmp_path, "--dry-run", "trial_all", module="snakemake")


def test_resources_grow_with_the_input_and_on_retry(tmp_path):
    (tmp_path / "big.csv").write_bytes(bytes(5_000_000))
    memory = growing(1000, 10)
    assert [memory(None, [], 1), memory(None, [tmp_path / "big.csv"], 1), memory(None, [], 3)] == [
        1000,
        1050,
        4000,
    ]


def test_more_replicates_reuse_the_finished_blocks(tmp_path):
    assert replicate_blocks(tmp_path, 3, 25) == ["0-2"]
    (tmp_path / "0-2.parquet").touch()
    assert replicate_blocks(tmp_path, 40, 25) == ["0-2", "3-27", "28-39"]


def test_init_overwrites_nothing_and_what_it_writes_passes_check(tmp_path):
    command(tmp_path, "init", ".", "--tables")
    assert "No faults" in command(tmp_path, "check", "study.yaml")
    assert "exists already" in command(tmp_path, "init", ".", fails=True)
