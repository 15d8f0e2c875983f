"""Percentile intervals from the bootstrap's replicates."""

import pandas as pd

from mroscar.inference.bootstrap import percentile_intervals
from mroscar.steps.columns import ID, METHOD, SE_AND_LIMITS
from mroscar.steps.job import Job
from mroscar.tables.artifacts import Layout

_ENOUGH = 200
_ESTIMATE = {"estimate": "From the trial itself.", **SE_AND_LIMITS}
ATE = Layout("Bootstrap intervals for the average effect.", {**METHOD, **_ESTIMATE})
CATE = Layout(
    "Bootstrap intervals for each CATE. They show its variability, but not its shrinkage bias.",
    {**ID, **METHOD, **_ESTIMATE},
)


def run(job: Job) -> None:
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
