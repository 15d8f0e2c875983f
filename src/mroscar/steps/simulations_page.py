"""Judge the paper's claims, redraw its figures, and write the simulation report."""

from mroscar.pipeline.job import Job
from mroscar.pipeline.layouts import Layout
from mroscar.pipeline.plan import Plan, Settings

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


def settings(plan: Plan) -> Settings:
    return {"studies": plan.configuration.simulation.keys_by_study("simulations")}


def run(job: Job) -> None:
    import pandas as pd

    from mroscar.report import style
    from mroscar.simulation import figures as simulation_figures
    from mroscar.simulation.claims import judge_claims
    from mroscar.simulation.pages import simulations_page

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
