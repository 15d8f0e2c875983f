# The configuration, and what the terminal says at the end.

import sys
import time
from pathlib import Path

from mroscar.configuration import configure, example_files
from mroscar.errors import InputError
from mroscar.joblog import failures
from mroscar.report.contents import FIGURE_FORMATS
from mroscar.rules import COMMAND, growing, replicate_blocks, request, runner


def or_stop(get):
    """A fault in the configuration ends the run with its message alone."""
    try:
        return get()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(1)


if workflow.modifier.skip_configfile:  # as a module, the importing workflow hands us the study
    CONFIGURATION = or_stop(lambda: configure([], config))
else:
    FILES = workflow.overwrite_configfiles or workflow.configfiles
    CONFIGURATION = or_stop(lambda: configure(FILES, workflow.config_settings.config))

STUDY = CONFIGURATION.study
STARTED = time.time()
ENVIRONMENT = "../../envs/conda.yaml"


wildcard_constraints:
    source="[^/]+",
    target="simulations|accuracy|coverage",
    setting="[^/]+",
    name="[^/]+",
    size=r"\d+",
    fold=r"\d+",
    first=r"\d+",
    last=r"\d+",


def default_targets(wildcards):
    """Every file of a study is a target, so that a deleted one is made again."""
    if STUDY:
        return [*rules.manifest.input.everything, rules.manifest.output.manifest]
    if "planning" in CONFIGURATION.sections:
        return planning_page(wildcards)
    if "simulation" in CONFIGURATION.sections:
        return rules.simulations.output
    sys.exit("There is no study file here. Give one with --configfile, or start with `mroscar init`.")


def own_folders():
    """Not those of other studies, which may be running beside this one."""
    names = ["simulations", *([STUDY.name] if STUDY else [])]
    return [*(Path("results", name) for name in names), *sorted(Path("results/planning").glob("*"))]


def say_where_the_reports_are():
    for page in (page for folder in own_folders() for page in sorted(folder.glob("*.html"))):
        if page.stat().st_mtime >= STARTED:
            print(f"The report is {page}", file=sys.stderr)


def say_what_failed():
    """Last on the terminal, wherever the job ran."""
    if messages := [line for folder in own_folders() for line in failures(folder / "logs", STARTED)]:
        print("\nmroscar stopped:", *messages, "", sep="\n", file=sys.stderr)
