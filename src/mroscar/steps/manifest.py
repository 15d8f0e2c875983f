"""List every file of the run with its hash, and the package versions and seeds that made them."""

import json
from pathlib import Path

from mroscar.pipeline.hashing import file_hash
from mroscar.pipeline.job import Job
from mroscar.pipeline.plan import Plan, Settings


def settings(plan: Plan) -> Settings:
    study = plan.study
    seeds = {"estimation": study.estimation.seed, **({"example": study.example.seed} if study.example else {})}
    return {"name": study.name, "study_file": plan.configuration.study_file, "seeds": seeds}


def run(job: Job) -> None:
    from mroscar.pipeline.artifacts import FORMAT_VERSION, read_provenance

    paths = sorted(job.inputs["everything"], key=job.relative)
    versions: dict[str, set[str]] = {}
    for record in (read_provenance(path) for path in paths if path.suffix == ".parquet"):
        for package, version in record["packages"].items():
            versions.setdefault(package, set()).add(version)
    manifest = {
        "format_version": FORMAT_VERSION,
        **job.settings,
        "code": job.request["code"],
        "working_folder": job.relative(Path()),
        "packages": {package: ", ".join(sorted(found)) for package, found in versions.items()},
        "files": {job.relative(path): file_hash(path) for path in paths},
    }
    job.write_text("manifest", json.dumps(manifest, indent=1) + "\n")
