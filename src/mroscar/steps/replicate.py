"""Simulate and score some replicates of one setting."""

import pandas as pd

from mroscar.simulation.scoring import score_replicate
from mroscar.steps.job import Job
from mroscar.steps.loading import options_of
from mroscar.tables.artifacts import Layout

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


def run(job: Job) -> None:
    target, first, last = (job.request["wildcards"][name] for name in ("target", "first", "last"))
    key = job.settings["key"]
    rows = [
        (key, replicate, *score)
        for replicate in range(int(first), int(last) + 1)
        for score in score_replicate(target, key, replicate, job.settings["methods"], options_of(job.settings))
    ]
    job.write("scores", pd.DataFrame(rows, columns=list(REPLICATES.columns)), REPLICATES)
