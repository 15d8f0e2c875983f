"""Bring one source's raw files to one vocabulary."""

from mroscar.cohort.ingest import ingest
from mroscar.steps.columns import AGE, ID, MEASUREMENT, ORIGIN
from mroscar.steps.job import Job
from mroscar.study.extracts import Extract
from mroscar.study.variables import Variables
from mroscar.tables.artifacts import Layout

_DESIGN = {
    "outcome": "The outcome, if it is a column of this table.",
    "stratum": "The randomization stratum.",
    "cluster": "The randomized cluster.",
    "propensity": "The probability of treatment.",
}
_PEOPLE = {
    **ID,
    **ORIGIN,
    "treated": "1 for the treated arm, 0 for control.",
    "randomization_age": "Age in days at randomization, if given.",
}
MEASUREMENTS = Layout("Every weight and length, blank ones included. A wide file's row gives two.", MEASUREMENT)
CODES = Layout("Every cell of diagnosis or procedure codes.", {**ID, **ORIGIN, **AGE, "codes": "The cell as written."})
PAYERS = Layout("Every payer on record.", {**ID, **ORIGIN, **AGE, "payer": "The payer as written."})
FILES = Layout(
    "The raw files that were read.",
    {"table": "The file's role.", "file": "Its path.", "rows": "Its rows, header and empty rows aside."},
)


def run(job: Job) -> None:
    settings = job.settings
    source = ingest(settings["source"], Extract(**settings["extract"]), Variables(**settings["variables"]))
    job.notes += source.notes
    job.count_raw(dict(zip(source.files["file"], source.files["rows"].tolist(), strict=True)))
    columns = _PEOPLE | {name: text for name, text in _DESIGN.items() if name in source.people}
    job.write("people", source.people, Layout("A row a child. Dates have become ages.", columns, "A covariate."))
    job.write("measurements", source.measurements, MEASUREMENTS)
    job.write("codes", source.codes, CODES)
    job.write("payers", source.payers, PAYERS)
    job.write("files", source.files, FILES)
