"""Refit the borrowing methods on shuffled external outcomes."""

import pandas as pd

from mroscar.estimation.checks import check_size
from mroscar.inference.refits import negative_control
from mroscar.steps.columns import HELD_OUT, ID, METHOD
from mroscar.steps.job import Job
from mroscar.steps.loading import load_external, load_trial, options_of
from mroscar.tables.artifacts import Layout

CONTROL = Layout(
    "Each borrowing method's held-out results when the external outcomes are shuffled.",
    {**ID, **METHOD, **HELD_OUT},
)


def run(job: Job) -> None:
    data, options = load_trial(job), options_of(job.settings)
    check_size(data.trial, options.folds)
    results = negative_control(
        job.settings["methods"], data.trial, data.rows, load_external(job, data.features), options
    )
    frames = [data.frame(method=method, **vars(result)) for method, result in results.items()]
    job.write("control", pd.concat(frames) if frames else pd.DataFrame(columns=list(CONTROL.columns)), CONTROL)
