"""Judge the paper's claims, redraw its figures, and write the simulation report."""

import pandas as pd

from mroscar.report import simulation_figures, style
from mroscar.report.simulation_pages import simulations_page
from mroscar.simulation.claims import judge_claims
from mroscar.steps.job import Job
from mroscar.tables.artifacts import Layout

CLAIMS = Layout(
    "The paper's claims about its simulations.",
    {
        "study": "The study that the claim is about.",
        "claim": "The claim.",
        "metric": "rmse is against the CATE given U and Z; rmse_full is against the contrast with V.",
        "verdict": "reproduced, not reproduced, or not resolved.",
        "held": "The margins that are positive.",
        "comparisons": "The margins in all.",
        "weakest": "The margin that is lowest for its error.",
        "se": "Its Monte Carlo error.",
    },
)


def run(job: Job) -> None:
    style.use_style()
    summary, studies = job.read("summary"), job.settings["studies"]
    figures = {study: simulation_figures.error_curves(summary, studies, study) for study in ("v_effect", "size", "r2")}
    figures["mismatch"] = simulation_figures.heatmaps(summary, studies)
    figures["imputation_risk"] = simulation_figures.imputation_risk(summary, studies)
    for figure in figures.values():
        style.mark_synthetic(figure)
    drawn = {path: style.render(figures[path.stem], path.suffix[1:]) for path in job.outputs["figures"]}
    for path, data in drawn.items():
        job.partial(path).write_bytes(data)
    claims = judge_claims(pd.concat(job.read_all("scores")), studies)
    job.write("claims", claims, CLAIMS)
    images = {path.stem: data for path, data in drawn.items() if path.suffix == ".png"}
    job.write_text("page", simulations_page(summary, claims, studies, images))
