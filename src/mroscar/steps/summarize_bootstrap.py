"""Percentile intervals from the bootstrap's replicates."""

from mroscar.pipeline.job import Job
from mroscar.pipeline.layouts import ID, METHOD, SE_AND_LIMITS, Layout
from mroscar.pipeline.plan import Jobs, Plan, Settings

_ENOUGH = 200
_ESTIMATE = {"estimate": "From the trial itself.", **SE_AND_LIMITS}
ATE = Layout("Bootstrap intervals for the average effect.", {**METHOD, **_ESTIMATE})
CATE = Layout(
    "Bootstrap intervals for each CATE. They show its variability, but not its shrinkage bias.",
    {**ID, **METHOD, **_ESTIMATE},
)


def settings(plan: Plan) -> Settings:
    return {"level": plan.study.inference.level}


def jobs(plan: Plan) -> Jobs:
    return [{}] if plan.study.inference.bootstrap else []


def run(job: Job) -> None:
    import pandas as pd

    from mroscar.inference.bootstrap import percentile_intervals

    level, averages = job.settings["level"], job.read("ate").set_index("method")["estimate"]
    replicates = pd.concat(job.read_all("replicates", ["method", "ate", "cate"]))
    estimates = job.read("cate")
    if len(replicates) / len(estimates) < _ENOUGH:
        job.notes.append(f"The bootstrap has under {_ENOUGH} replicates, so its intervals are unsteady and too narrow.")
    ates, cates = [], []
    for method, own in estimates.groupby("method", sort=False):
        ate, cate = (
            replicates[name][replicates["method"] == method].to_numpy().reshape(-1, len(own))
            for name in ("ate", "cate")
        )
        ates.append(percentile_intervals(averages[[method]].to_numpy(), ate[:, :1], level).assign(method=method))
        cates.append(
            percentile_intervals(own["estimate"].to_numpy(), cate, level).assign(method=method, id=own["id"].array)
        )
    job.write("ate", pd.concat(ates), ATE)
    job.write("cate", pd.concat(cates), CATE)
