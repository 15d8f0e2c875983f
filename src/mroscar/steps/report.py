"""Write the report from the released tables and the figures."""

from mroscar.report.page import study_page
from mroscar.steps.job import Job


def run(job: Job) -> None:
    figures = {path.stem: path.read_bytes() for path in job.inputs["figures"]}
    page = study_page(job.read_by_stem("tables"), figures, job.notes, job.settings)
    job.write_text("page", page)
