"""List every file of the run with its hash, and the package versions and seeds that made them."""

import json

from mroscar.hashing import file_hash
from mroscar.steps.job import Job
from mroscar.tables.artifacts import FORMAT_VERSION, read_provenance


def run(job: Job) -> None:
    paths = sorted(job.inputs["everything"], key=job.relative)
    versions: dict[str, set[str]] = {}
    for record in (read_provenance(path) for path in paths if path.suffix == ".parquet"):
        for package, version in record["packages"].items():
            versions.setdefault(package, set()).add(version)
    manifest = {
        "format_version": FORMAT_VERSION,
        **job.settings,
        "packages": {package: ", ".join(sorted(found)) for package, found in versions.items()},
        "files": {job.relative(path): file_hash(path) for path in paths},
    }
    job.write_text("manifest", json.dumps(manifest, indent=1) + "\n")
