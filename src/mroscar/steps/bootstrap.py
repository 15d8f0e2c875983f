"""Refit every trial stage on some bootstrap samples."""

from mroscar.pipeline.job import Job
from mroscar.pipeline.layouts import ID, METHOD, Layout
from mroscar.pipeline.plan import Jobs, Plan, Settings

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


def settings(plan: Plan) -> Settings:
    replicates = [int(plan.wildcards["first"]), int(plan.wildcards["last"]) + 1]
    estimation = plan.estimation("folds", "repeats", "imputed_in_final", stages="calibration final")
    return {"replicates": replicates, "listed": plan.study.methods, **estimation}


def jobs(plan: Plan) -> Jobs:
    total, size = plan.study.inference.bootstrap, plan.study.inference.bootstrap_per_job
    return [{"first": first, "last": min(first + size, total) - 1} for first in range(0, total, size)]


def run(job: Job) -> None:
    import pandas as pd

    from mroscar.inference.refits import bootstrap_replicate
    from mroscar.pipeline.loading import load_trial, options_of

    data, options, frames = load_trial(job), options_of(job.settings), []
    for replicate in range(*job.settings["replicates"]):
        results = bootstrap_replicate(job.settings["listed"], data.trial, data.rows, data.rows, options, replicate)
        frames += [
            data.frame(method=name, replicate=replicate, ate=ate, cate=cate) for name, (ate, cate) in results.items()
        ]
    job.write("replicates", pd.concat(frames), REPLICATES)
