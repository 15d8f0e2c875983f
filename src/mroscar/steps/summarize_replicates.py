"""Average a target's replicates."""

from mroscar.pipeline.job import Job
from mroscar.pipeline.layouts import Layout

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
    import pandas as pd

    from mroscar.simulation.summary import summarize

    job.write("summary", summarize(pd.concat(job.read_all("scores"))), SUMMARY)
