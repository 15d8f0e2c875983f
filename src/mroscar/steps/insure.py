"""Binarize one source's insurance."""

from mroscar.cohort.insurance import late_payer_notes, payer_notes, site_insurance, trial_insurance
from mroscar.steps.columns import ID, ORIGIN
from mroscar.steps.job import Job
from mroscar.study.cohort import Insurance
from mroscar.tables.artifacts import Layout

INSURANCE = Layout(
    "Each child's earliest payer, and what it counts as.",
    {
        **ID,
        "payer": "The payer as written.",
        "group": "insured, uninsured or unavailable.",
        "insured": "1 or 0; missing for a participant with neither a link nor a payer.",
        "taken_from": "EHR or trial.",
        "age_days": "Age in days at that record.",
        **ORIGIN,
    },
)


def run(job: Job) -> None:
    people, payers = job.read("people", ["id", "source_file", "randomization_age"]), job.read("payers")
    rules = Insurance(**job.settings["insurance"])
    if job.has("links"):
        at_sites = dict(zip(job.settings["sites"], job.read_all("site_payers"), strict=True))
        insurance = trial_insurance(people, payers, job.read("links"), at_sites, rules)
        job.notes += late_payer_notes(people, insurance)
        job.write("insurance", insurance, INSURANCE)
    else:
        job.notes += payer_notes(job.settings["source"], payers)
        job.write("insurance", site_insurance(people, payers, rules), INSURANCE)
