"""Apply the cohort exclusions at one site."""

from mroscar.cohort.exclusions import exclude, language_notes
from mroscar.steps.columns import ID
from mroscar.steps.job import Job
from mroscar.study.cohort import Exclusions
from mroscar.tables.artifacts import Layout

EXCLUSIONS = Layout(
    "Each child of a site, with the first reason for exclusion that applies.",
    {
        **ID,
        "status": "eligible, or the reason.",
        "enrolled": "Linked to a trial participant.",
        "early_weight": "Passes the early-weight rule.",
        "language": "Passes the language rule.",
        "well_child": "Passes the well-child rule.",
    },
)


def run(job: Job) -> None:
    people, links, rules = job.read("people"), job.read("links"), Exclusions(**job.settings["exclusions"])
    job.notes += language_notes(job.settings["source"], people, rules)
    table = exclude(
        people,
        job.read("visits", ["id", "age_days", "weight_z"]),
        job.read("codes", ["id", "age_days", "codes"]),
        links[links["site"] == job.settings["source"]],
        rules,
    )
    job.write("exclusions", table, EXCLUSIONS)
