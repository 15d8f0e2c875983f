"""Apply disclosure control, and write the tables that may be released."""

from mroscar.report.contents import OPTIONAL_TABLES, TABLES
from mroscar.report.release import as_csv, release
from mroscar.steps.job import Job
from mroscar.tables.artifacts import Layout, read_provenance

_OWN_COLUMNS = {
    "group": "trial, treated, control or external.",
    "step": "The step of the flow.",
    "withheld": "The count is withheld.",
    **{
        f"{group}_withheld": f"The {group} figures are withheld."
        for group in ("treated", "control", "trial", "external")
    },
    "warning": "A caution about this kind of interval.",
    "share_above": "The share outside is above this.",
    "share_at_most": "The share outside is at most this.",
    "sample": "external or trial.",
    **{
        name: f"The CATEs' {name.replace('_', ' ')}."
        for name in ("mean", "sd", "lower_quartile", "median", "upper_quartile")
    },
}
_SOURCES = {"baseline": "balance", "cleaning": "verdicts", "imputation": "quality", "cate_summary": "cate"}


def run(job: Job) -> None:
    tables = {name: job.read(name) for name in job.inputs if name != "verdicts" and job.has(name)}
    released = release(tables, job.read_all("verdicts"), job.settings["min_count"], job.settings["show_scores"])
    for paths in zip(job.outputs["tables"], job.outputs["csv"], strict=True):
        table, name = released[paths[0].stem], paths[0].stem
        known = {"verdict": "The verdict.", "measurements": "How many.", **_OWN_COLUMNS}
        for source in job.inputs.get(_SOURCES.get(name, name), ())[:1]:
            known |= read_provenance(source)["columns"]
        job.write(
            paths[0],
            table,
            Layout((TABLES | OPTIONAL_TABLES)[name], {column: known[column] for column in table}),
        )
        marked = table.assign(data="synthetic") if job.settings["synthetic"] else table
        job.partial(paths[1]).write_text(as_csv(marked), encoding="utf-8-sig")
    for name in OPTIONAL_TABLES.keys() - released.keys():  # nothing from an earlier run may linger in release/
        job.outputs["csv"][0].with_name(f"{name}.csv").unlink(missing_ok=True)
