"""Simulate trials of one size from an EHR table."""

from mroscar.cohort.planning_table import read_planning_table
from mroscar.simulation.planning import COMPLETE, METRICS, make_pool, simulate_trials
from mroscar.steps.job import Job
from mroscar.study.files import TableFiles
from mroscar.study.planning import Scenarios
from mroscar.tables.artifacts import Layout

TRIALS = Layout(
    "Each method's results in simulated trials.",
    {
        "size": "The participants.",
        "pattern": "How the effect varies.",
        "method": "The estimator.",
        "replicate": "The trial's number, from 0.",
        **{name: f"{text}." for name, text in METRICS.items()},
        **COMPLETE,
    },
)


def run(job: Job) -> None:
    scenarios = Scenarios(**job.settings["scenarios"])
    people = read_planning_table(TableFiles(**job.settings["table"]), scenarios, job.notes)
    job.write("trials", simulate_trials(make_pool(people, scenarios), scenarios, scenarios.sizes[0]), TRIALS)
