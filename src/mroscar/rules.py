"""What the Snakemake rules share: loading the study, each job's parameters and command, and resources."""

import json
import os
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from mroscar.errors import InputError
from mroscar.examples.catalog import FILES
from mroscar.hashing import code_hash, file_hash
from mroscar.plan import all_raw_files
from mroscar.study.files import missing_file
from mroscar.study.loading import study_from
from mroscar.study.model import Study
from mroscar.study.yaml_text import read_yaml

STUDY_FILE = "study_file"
COMMAND = "printf %s {params.request:q} | {params.runner} {log:q}"
"""The request goes by standard input, since a long list of payers would not fit in an argument."""
_PACKED = (".gz", ".bz2", ".xz", ".parquet", ".pq", ".rds", ".xlsx", ".xlsm", ".ods", ".zsav")
_PACKING = 8  # a usual ratio of a table's size as text to its size in those formats


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else value
    return result


def configured_study(files: Sequence[str | Path], overrides: Mapping[str, Any]) -> tuple[Study, str | None]:
    """The study, and its file if one file says it all.

    Files are read again here, because Snakemake's own reading turns `no` into false and `001` into 1.
    """
    overrides = dict(overrides)
    paths = [
        os.path.relpath(file) for file in ([overrides.pop(STUDY_FILE)] if STUDY_FILE in overrides else files)
    ]
    if not paths and not overrides:
        raise InputError(
            "There is no study file here. Give one with --configfile, or start with `mroscar init`."
        )
    values: dict[str, Any] = {}
    for layer in (*map(read_yaml, paths), overrides):
        values = merged(values, layer)
    study = study_from(values, " and ".join(paths) or "config")
    if absent := missing_inputs(study, paths[0] if paths else "."):
        raise InputError(*absent)
    return study, paths[0] if len(paths) == 1 and not overrides else None


def example_files(study: Study) -> list[str]:
    example = study.example
    return (
        [os.path.normpath(os.path.join(example.folder, name)) for name in FILES[example.name]]
        if example
        else []
    )


def missing_inputs(study: Study, study_file: str) -> list[str]:
    generated, beside = example_files(study), Path(study_file).parent
    return [
        missing_file(path)
        + (f' It is there if you run from "{beside}".' if (beside / path).is_file() else "")
        for path in all_raw_files(study)
        if path not in generated and not Path(path).is_file()
    ]


@lru_cache(1024)
def _hash_while_unchanged(path: str, state: tuple[int, ...]) -> str:
    return file_hash(path)


def fingerprint(path: str) -> str | None:
    """Of the content, since a changed file can keep an old timestamp. None until an example has written it."""
    try:
        stat = os.stat(path)
        return _hash_while_unchanged(path, (stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns))
    except OSError:
        return None


def request(
    step: str, wildcards: Mapping[str, str], settings: Mapping[str, Any], raw: Sequence[str] = ()
) -> str:
    """All that decides a job's result besides its input artifacts. Snakemake reruns the job when it changes."""
    parts = {
        "step": step,
        "wildcards": dict(wildcards),
        "settings": settings,
        "code": code_hash(f"mroscar.steps.{step}"),
    }
    return json.dumps({**parts, "raw": {path: fingerprint(path) for path in raw}}, sort_keys=True)


def runner(wildcards: Any, input: Any, output: Any) -> str:
    """The step's command. It takes `input`, so Snakemake does not track it, and a moved Python reruns nothing."""

    def named(files: Any) -> dict[str, list[str]]:
        return {
            name: [str(paths)] if isinstance(paths, str) else list(map(str, paths))
            for name, paths in files.items()
        }

    files = json.dumps({"inputs": named(input), "outputs": named(output)}, ensure_ascii=False)
    return shlex.join([sys.executable, "-P", "-m", "mroscar.steps", files])


def _megabytes(files: Any) -> float:
    """Roughly the inputs' size once unpacked. A file that an earlier job has yet to write counts as empty."""
    present = [path for path in map(Path, map(str, files)) if path.is_file()]
    return (
        sum(path.stat().st_size * (_PACKING if path.suffix.lower() in _PACKED else 1) for path in present)
        / 1e6
    )


def growing(least: float, per_megabyte: float) -> Callable[..., int]:
    """A resource that grows with the job's input, and doubles with each retry."""
    return lambda wildcards, input, attempt: int(
        (least + per_megabyte * _megabytes(input)) * 2 ** (attempt - 1)
    )
