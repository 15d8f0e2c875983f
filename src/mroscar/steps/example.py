"""Write an example's input files."""

from pathlib import Path

from mroscar.pipeline.job import Job
from mroscar.pipeline.plan import Jobs, Plan, Settings


def settings(plan: Plan) -> Settings:
    return plan.study.example.model_dump() if plan.study.example else {}


def jobs(plan: Plan) -> Jobs:
    return []  # its files are inputs, not results


def run(job: Job) -> None:
    from mroscar.examples.extracts import greenlight_tables
    from mroscar.examples.nsw import nsw_tables
    from mroscar.examples.pbc import pbc_tables
    from mroscar.examples.writing import write_text_table

    name, scale, trial_scale, seed = (job.settings[key] for key in ("name", "scale", "trial_scale", "seed"))
    real = {"nsw": nsw_tables, "pbc": pbc_tables}
    for file, table in real[name]() if name in real else greenlight_tables(scale, trial_scale, seed):
        path = next(path for path in job.outputs["files"] if path.parts[-len(Path(file).parts) :] == Path(file).parts)
        write_text_table(job.partial(path), table, "|" if path.suffix == ".txt" else ",")
        job.log.append(f"wrote {path}: {len(table):,} rows")
