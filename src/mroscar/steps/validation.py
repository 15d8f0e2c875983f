"""Write the page of the accuracy and coverage studies."""

from mroscar.report.simulation_pages import validation_page
from mroscar.steps.job import Job


def run(job: Job) -> None:
    job.write_text("page", validation_page(job.read("accuracy"), job.read("coverage"), job.settings["studies"]))
