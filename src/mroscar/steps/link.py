"""Read the links from participants to their EHR records."""

from mroscar.pipeline.job import Job
from mroscar.pipeline.layouts import ID, ORIGIN, Layout
from mroscar.pipeline.plan import Jobs, Plan, Settings, given
from mroscar.study.files import TableFiles, files_of

LINKS = Layout(
    "Which EHR record is which participant's.",
    {**ID, **ORIGIN, "site": "The site whose EHR holds the record.", "patient": "The identifier there."},
)


def settings(plan: Plan) -> Settings:
    some = {} if plan.study.trial.has_everyone() else {"everyone": False}
    return {"links": given(plan.study.trial.links), "sites": list(plan.study.external.sites), **some}


def raw_files(plan: Plan) -> list[str]:
    return files_of(plan.study.trial.links)


def jobs(plan: Plan) -> Jobs:
    return [{}] if plan.study.extracts() else []


def run(job: Job) -> None:
    from mroscar.records.links import read_links

    table = job.settings["links"] and TableFiles(**job.settings["links"])
    people = job.read("people") if job.has("people") else None
    links = read_links(table, people, job.settings["sites"], job.notes, job.settings.get("everyone", True))
    job.count_raw(links["source_file"].value_counts(sort=False).to_dict() if table else {})
    job.write("links", links, LINKS)
