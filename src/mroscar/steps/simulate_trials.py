"""Simulate trials of one size from an EHR table."""

from mroscar.cohort.people import read_people
from mroscar.cohort.schema import check_schema
from mroscar.errors import Faults
from mroscar.simulation.planning import METRICS, make_pool, simulate_trials
from mroscar.steps.job import Job
from mroscar.study.files import TableFiles
from mroscar.study.planning import Scenarios
from mroscar.study.variables import Variables
from mroscar.tables.artifacts import Layout

TRIALS = Layout(
    "Each method's results in simulated trials.",
    {
        "size": "The participants.",
        "pattern": "How the effect varies.",
        "method": "The estimator.",
        "replicate": "The trial's number, from 0.",
        **{name: f"{text}." for name, text in METRICS.items()},
    },
)


def run(job: Job) -> None:
    scenarios, faults = Scenarios(**job.settings["scenarios"]), Faults()
    names = [*scenarios.shared, *scenarios.external_only]
    variables = Variables(outcome=scenarios.outcome, covariates=names, categorical=scenarios.categorical)
    people = read_people(TableFiles(**job.settings["table"]), variables, faults, job.notes)
    check_schema(people, variables, faults)
    faults.raise_any()
    job.write("trials", simulate_trials(make_pool(people, scenarios), scenarios, scenarios.sizes[0]), TRIALS)
