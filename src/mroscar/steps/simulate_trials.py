"""Simulate trials of one size from an EHR table."""

from mroscar.pipeline.job import Job
from mroscar.pipeline.layouts import Layout
from mroscar.pipeline.plan import Plan, Settings, given
from mroscar.study.files import TableFiles, files_of
from mroscar.study.scenarios import COMPLETE, METRICS, Scenarios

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


def settings(plan: Plan) -> Settings:
    planning = plan.configuration.planning
    scenarios = planning.model_dump(exclude={"name", "table", "synthetic"}) | {"sizes": [int(plan.wildcards["size"])]}
    return {"scenarios": scenarios, "table": given(planning.table)}


def raw_files(plan: Plan) -> list[str]:
    return files_of(plan.configuration.planning.table)


def run(job: Job) -> None:
    from mroscar.simulation.planning import make_pool, simulate_trials
    from mroscar.simulation.pool_table import read_planning_table

    scenarios = Scenarios(**job.settings["scenarios"])
    people = read_planning_table(TableFiles(**job.settings["table"]), scenarios, job.notes)
    job.write("trials", simulate_trials(make_pool(people, scenarios, job.notes), scenarios, scenarios.sizes[0]), TRIALS)
