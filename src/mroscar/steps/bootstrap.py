"""Refit every trial stage on some bootstrap samples."""

import pandas as pd

from mroscar.inference.refits import bootstrap_replicate
from mroscar.steps.columns import ID, METHOD
from mroscar.steps.job import Job
from mroscar.steps.loading import load_trial, options_of
from mroscar.tables.artifacts import Layout

REPLICATES = Layout(
    "Some bootstrap replicates.",
    {
        **ID,
        **METHOD,
        "replicate": "Its number, from 0.",
        "ate": "Its average effect.",
        "cate": "Its CATE for this participant.",
    },
)


def run(job: Job) -> None:
    data, options, frames = load_trial(job), options_of(job.settings), []
    for replicate in range(*job.settings["replicates"]):
        results = bootstrap_replicate(job.settings["listed"], data.trial, data.rows, data.rows, options, replicate)
        frames += [
            data.frame(method=name, replicate=replicate, ate=ate, cate=cate) for name, (ate, cate) in results.items()
        ]
    job.write("replicates", pd.concat(frames), REPLICATES)
