"""Summarize the simulated trials, and write the planning page."""

from mroscar.pipeline.job import Job
from mroscar.pipeline.layouts import Layout
from mroscar.pipeline.plan import Plan, Settings
from mroscar.study.scenarios import COMPLETE, METRICS

SUMMARY = Layout(
    "What to expect of a trial, with and without borrowing.",
    {
        "size": "The participants.",
        "pattern": "How the effect varies.",
        "method": "The estimator.",
        **{name: f"{text}." for name, text in METRICS.items()},
        **{f"{name}_se": f"The Monte Carlo error of {name}." for name in METRICS},
        **COMPLETE,
    },
)


def settings(plan: Plan) -> Settings:
    return plan.configuration.planning.model_dump(exclude={"table"})


def run(job: Job) -> None:
    import pandas as pd

    from mroscar.report import style
    from mroscar.simulation import figures as simulation_figures
    from mroscar.simulation.pages import planning_page
    from mroscar.simulation.planning import summarize

    style.use_style()
    summary = summarize(pd.concat(job.read_all("trials")))
    figure = simulation_figures.planning(summary)
    if job.settings["synthetic"]:
        style.mark_synthetic(figure)
    job.write("summary", summary, SUMMARY)
    job.write_text("page", planning_page(summary, style.render(figure, "png"), job.notes, job.settings))
