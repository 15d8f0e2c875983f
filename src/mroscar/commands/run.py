"""`mroscar run`: Snakemake on the packaged workflow, from any folder."""

import fcntl
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from mroscar.base.errors import InputError
from mroscar.pipeline.configuration import STUDY_FILE, configure


def workflow_folder() -> Path:
    """Inside an installed wheel, or else in the checkout."""
    bundled = Path(__file__).parents[1] / "bundled" / "workflow"
    return bundled if bundled.is_dir() else Path(__file__).parents[3] / "workflow"


def _given(arguments: Sequence[str], *flags: str) -> bool:
    return any(word.split("=")[0] in flags or (word[:2] in flags and word[2:].isalnum()) for word in arguments)


def _lock(results: Path) -> bool:
    """Hold the study until this process ends. Unlike Snakemake's lock, this one dies with a killed run."""
    try:
        results.mkdir(parents=True, exist_ok=True)
        handle = os.open(results / ".lock", os.O_CREAT | os.O_RDWR, 0o666)
    except OSError as error:
        raise InputError(f"{results}: cannot be written ({error.strerror}). Run from a folder of your own.") from None
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"{results}: another run of this study is under way.") from None
    except OSError:
        return False  # a file system without locks; Snakemake's own will do
    os.set_inheritable(handle, True)
    return True


def run(study_file: str, arguments: Sequence[str]) -> NoReturn:
    """Become Snakemake. The study goes by name, so that only mroscar's reader ever parses it."""
    arguments, entry = (
        list(arguments),
        f"{STUDY_FILE}={json.dumps(os.path.abspath(study_file), ensure_ascii=False)}",
    )
    own = ["--snakefile", str(workflow_folder() / "Snakefile"), "--rerun-incomplete"]
    if flag := next((word for word in arguments if word in ("--config", "-C")), None):
        arguments.insert(arguments.index(flag) + 1, entry)
    else:
        arguments += ["--config", entry]
    if not flag and not _given(arguments, "--directory", "-d"):  # either could change where the results go
        study = configure([study_file], {}).study
        if study and not _given(arguments, "--dry-run", "--dryrun", "-n") and _lock(Path("results", study.name)):
            own.append("--nolock")
    for at, word in enumerate(arguments[:-1]):
        packaged = workflow_folder() / "profiles" / arguments[at + 1]
        if word in ("--profile", "--workflow-profile") and packaged.is_dir() and not Path(arguments[at + 1]).exists():
            arguments[at + 1] = str(packaged)
    if not _given(arguments, "--cores", "-c", "--jobs", "-j", "--profile", "--workflow-profile"):
        arguments += ["--cores", "all"]
    if not os.access(Path.home(), os.W_OK):
        os.environ.setdefault("XDG_CACHE_HOME", os.path.abspath(".snakemake/cache"))
        os.environ.setdefault("MPLCONFIGDIR", os.path.abspath(".snakemake/cache/matplotlib"))
    os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", *own, *arguments])
