"""What is settled before any job starts: the lock, the profile, and how to ask Slurm."""

import os
import subprocess
import sys

import pytest

from mroscar.base.errors import InputError
from mroscar.commands.run import with_packaged_profiles
from mroscar.pipeline.lock import lock
from mroscar.pipeline.slurm import status_command
from tests.helpers import ROOT, command, mock_programs, table_study, write, write_study

NO_ACCOUNTING = "echo Slurm accounting storage is disabled >&2; exit 1"


def test_plain_snakemake_is_refused_a_study_that_is_locked(tmp_path):
    table_study(tmp_path)
    assert lock(tmp_path / "results/small")
    words = ("--snakefile", ROOT / "Snakefile", "--configfile", "study.yaml", "--cores", "1")
    assert "another run of this study" in command(tmp_path, *words, module="snakemake", fails=True)


@pytest.mark.faults
def test_one_run_holds_a_study_until_it_is_killed(tmp_path):
    write_study(tmp_path, table_study(tmp_path) | {"name": "other"}, "other.yaml")
    write(
        tmp_path / "Snakefile",
        f"""
        include: "{ROOT / "Snakefile"}"

        onstart:
            print("started", flush=True)
            sys.stdin.read()
        """,
    )
    words = [sys.executable, "-m", "snakemake", "--configfile", "study.yaml", "--cores", "1", "--until", "validate"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(words, cwd=tmp_path, **pipes) as first:
        try:
            assert b"started\n" in first.stdout
            assert "another run of this study" in command(tmp_path, "run", "study.yaml", fails=True)
            command(tmp_path, "run", "study.yaml", "--dry-run")
            command(tmp_path, "run", "other.yaml", "--touch", "--until", "validate")
        finally:
            first.kill()
    assert "started" in command(tmp_path, *words[3:], "--touch", module="snakemake", input="")


def test_a_users_own_profile_comes_before_the_packaged_one(folder, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(folder / "config"))
    packaged = ["--profile", str(ROOT / "workflow/profiles/slurm")]
    (folder / "slurm").mkdir()  # of logs, say
    assert with_packaged_profiles(["--profile", "slurm"]) == with_packaged_profiles(["--profile=slurm"]) == packaged
    (folder / "slurm").rmdir()
    for own in (folder / "config/snakemake/slurm/config.yaml", folder / "slurm/profile.yaml"):
        write(own, "jobs: 3")
        assert with_packaged_profiles(["--profile", "slurm"]) == ["--profile", "slurm"]
        own.unlink()


def slurm(folder, sacct=NO_ACCOUNTING, squeue="true", storage="slurmdbd", age=300):
    config = f"echo 'AccountingStorageType = accounting_storage/{storage}'; echo 'MinJobAge     = {age} sec'"
    return mock_programs(folder, sacct=sacct, squeue=squeue, scontrol=config, sinfo="true", sbatch="touch submitted")


@pytest.mark.parametrize(
    ("cluster", "expected"),
    [({"sacct": "true"}, "sacct"), ({}, "squeue"), ({"sacct": "true", "storage": "none"}, "squeue")],
)
def test_squeue_is_asked_where_there_is_no_accounting(tmp_path, monkeypatch, cluster, expected):
    monkeypatch.setenv("PATH", slurm(tmp_path, **cluster))
    assert status_command("sacct", 40) == expected


@pytest.mark.parametrize(
    ("cluster", "why"), [({"age": 150}, "MinJobAge is 150"), ({"squeue": "false"}, "squeue fails")]
)
def test_a_slurm_that_cannot_say_when_a_job_ends_is_an_error(tmp_path, monkeypatch, cluster, why):
    monkeypatch.setenv("PATH", slurm(tmp_path, **cluster))
    with pytest.raises(InputError, match=why):
        status_command("sacct", 40)


def test_such_a_slurm_stops_the_run_before_anything_is_submitted(tmp_path):
    table_study(tmp_path)
    options = {"env": os.environ | {"PATH": slurm(tmp_path, age=2)}, "timeout": 120, "fails": True}
    assert "sacct has no accounting" in command(tmp_path, "run", "study.yaml", "--profile", "slurm", **options)
    assert not (tmp_path / "submitted").exists()
