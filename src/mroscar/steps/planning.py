"""Summarize the simulated trials, and write the planning page."""

import pandas as pd

from mroscar.report import simulation_figures, style
from mroscar.report.simulation_pages import planning_page
from mroscar.simulation.planning import COMPLETE, METRICS, summarize
from mroscar.steps.job import Job
from mroscar.tables.artifacts import Layout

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


def run(job: Job) -> None:
    style.use_style()
    summary = summarize(pd.concat(job.read_all("trials")))
    figure = simulation_figures.planning(summary)
    if job.settings["synthetic"]:
        style.mark_synthetic(figure)
    job.write("summary", summary, SUMMARY)
    job.write_text("page", planning_page(summary, style.render(figure, "png"), job.notes, job.settings))
