"""Simulate and score some replicates of one setting."""

from mroscar.pipeline.job import Job
from mroscar.pipeline.layouts import Layout
from mroscar.pipeline.plan import Plan, Settings
from mroscar.study.designs import key_of

REPLICATES = Layout(
    "Each method's scores on simulated studies.",
    {
        "setting": "The design.",
        "replicate": "The study's number, from 0.",
        "method": "The estimator.",
        "metric": "What is scored.",
        "value": "The score.",
    },
)


def settings(plan: Plan) -> Settings:
    key = key_of(plan.wildcards["setting"])
    return {"key": key, **plan.configuration.simulation.job_settings(plan.wildcards["target"], key)}


def run(job: Job) -> None:
    import pandas as pd

    from mroscar.pipeline.loading import options_of
    from mroscar.simulation.scoring import score_replicate

    target, first, last = (job.request["wildcards"][name] for name in ("target", "first", "last"))
    key = job.settings["key"]
    rows = [
        (key, replicate, *score)
        for replicate in range(int(first), int(last) + 1)
        for score in score_replicate(target, key, replicate, job.settings["methods"], options_of(job.settings))
    ]
    job.write("scores", pd.DataFrame(rows, columns=list(REPLICATES.columns)), REPLICATES)
