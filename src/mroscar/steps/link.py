"""Read the links from participants to their EHR records."""

from mroscar.cohort.links import read_links
from mroscar.steps.columns import ID, ORIGIN
from mroscar.steps.job import Job
from mroscar.study.files import TableFiles
from mroscar.tables.artifacts import Layout

LINKS = Layout(
    "Which EHR record is which participant's.",
    {**ID, **ORIGIN, "site": "The site whose EHR holds the record.", "patient": "The identifier there."},
)


def run(job: Job) -> None:
    table = job.settings["links"] and TableFiles(**job.settings["links"])
    links = read_links(table, job.read("people") if job.has("people") else None, job.settings["sites"], job.notes)
    job.count_raw(links["source_file"].value_counts(sort=False).to_dict() if table else {})
    job.write("links", links, LINKS)
