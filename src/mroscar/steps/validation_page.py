"""Write the page of the accuracy and coverage studies."""

from mroscar.pipeline.job import Job
from mroscar.pipeline.plan import Plan, Settings


def settings(plan: Plan) -> Settings:
    return {"studies": plan.configuration.simulation.keys_by_study("accuracy", "coverage")}


def run(job: Job) -> None:
    from mroscar.simulation.pages import validation_page

    job.write_text("page", validation_page(job.read("accuracy"), job.read("coverage"), job.settings["studies"]))
