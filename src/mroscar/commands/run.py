"""`mroscar run`: Snakemake on the packaged workflow, from any folder."""

import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from mroscar.pipeline.configuration import STUDY_FILE


def workflow_folder() -> Path:
    """Inside an installed wheel, or else in the checkout."""
    bundled = Path(__file__).parents[1] / "bundled" / "workflow"
    return bundled if bundled.is_dir() else Path(__file__).parents[3] / "workflow"


def _given(arguments: Sequence[str], *flags: str) -> bool:
    return any(word.split("=")[0] in flags or (word[:2] in flags and word[2:].isalnum()) for word in arguments)


def with_packaged_profiles(arguments: Sequence[str]) -> list[str]:
    """A packaged profile stands in for a name only where Snakemake finds none of the user's."""
    words: list[str] = []
    for word in arguments:
        words += word.split("=", 1) if word.startswith("--profile=") else [word]
    for at, name in enumerate(words[1:], 1):
        if words[at - 1] == "--profile" and name in os.listdir(packaged := workflow_folder() / "profiles"):
            from snakemake.cli import get_profile_dir

            words[at] = name if get_profile_dir(name) else str(packaged / name)
    return words


def run(study_file: str, arguments: Sequence[str]) -> NoReturn:
    """Become Snakemake. The study goes by name, so that only mroscar's reader ever parses it."""
    arguments, entry = (
        with_packaged_profiles(arguments),
        f"{STUDY_FILE}={json.dumps(os.path.abspath(study_file), ensure_ascii=False)}",
    )
    own = ["--snakefile", str(workflow_folder() / "Snakefile"), "--rerun-incomplete"]
    if flag := next((word for word in arguments if word in ("--config", "-C")), None):
        arguments.insert(arguments.index(flag) + 1, entry)
    else:
        arguments += ["--config", entry]
    if not _given(arguments, "--cores", "-c", "--jobs", "-j", "--profile", "--workflow-profile"):
        arguments += ["--cores", "all"]
    if not os.access(Path.home(), os.W_OK):
        os.environ.setdefault("XDG_CACHE_HOME", os.path.abspath(".snakemake/cache"))
        os.environ.setdefault("MPLCONFIGDIR", os.path.abspath(".snakemake/cache/matplotlib"))
    os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", *own, *arguments])
