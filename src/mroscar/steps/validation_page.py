"""Write a page of accuracy and coverage studies."""

from mroscar.pipeline.job import Job


def run(job: Job) -> None:
    from mroscar.simulation.pages import validation_page

    job.write_text("page", validation_page(job.read("accuracy"), job.read("coverage")))
