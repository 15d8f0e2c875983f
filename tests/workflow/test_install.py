"""Installing outside the checkout: `make test-install`."""

import os
import subprocess
import sys
import zipfile

import pytest

from tests.helpers import ROOT

pytestmark = pytest.mark.install


def run(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, (done.stdout + done.stderr)[-3000:]


def reaches_a_report(environment, folder, *init):
    """With a home that cannot be written to, and the environment not activated."""
    variables = {"PATH": os.defpath, "HOME": "/proc/nowhere", "LANG": "C.UTF-8"}
    run(environment / "bin/mroscar", "init", folder, *init, env=variables)
    run(environment / "bin/mroscar", "run", "study.yaml", cwd=folder, env=variables)
    return (folder / "results/my_study/report.html").is_file()


def test_a_wheel_and_a_git_url_each_give_a_working_install(tmp_path):
    clone, environment = tmp_path / "clone", tmp_path / "new environment"
    run("git", "clone", ROOT, clone)
    for private in (
        "config/mine.yaml",
        "data/patients.csv",
        "results/mine/report.html",
        "workflow/profiles/slurm/mine.yaml",
    ):
        (clone / private).parent.mkdir(exist_ok=True)
        (clone / private).write_text("private")
    run(
        sys.executable,
        "-m",
        "pip",
        "wheel",
        "--no-deps",
        "--no-build-isolation",
        "--wheel-dir",
        tmp_path,
        clone,
    )
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert "mroscar/bundled/workflow/rules/fit.smk" in archive.namelist()
        assert not [name for name in archive.namelist() if archive.read(name) == b"private" or "/config/" in name]

    run(sys.executable, "-m", "venv", environment)
    pip = (environment / "bin/python", "-m", "pip")
    run(*pip, "install", "--constraint", ROOT / "envs/requirements.txt", wheel)
    assert reaches_a_report(environment, tmp_path / "from the wheel")
    run(*pip, "uninstall", "--yes", "mroscar")
    run(*pip, "install", f"git+{clone.as_uri()}")
    assert reaches_a_report(environment, tmp_path / "from git", "--tables")
