"""Average a target's replicates."""

import pandas as pd

from mroscar.simulation.summary import summarize
from mroscar.steps.job import Job
from mroscar.tables.artifacts import Layout

SUMMARY = Layout(
    "Each score's mean over simulated studies.",
    {
        "setting": "The design.",
        "method": "The estimator.",
        "metric": "What is scored.",
        "mean": "Its mean.",
        "sd": "Its standard deviation.",
        "se": "The mean's Monte Carlo error.",
        "replicates": "How many studies.",
    },
)


def run(job: Job) -> None:
    job.write("summary", summarize(pd.concat(job.read_all("scores"))), SUMMARY)
