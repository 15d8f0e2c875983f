"""Reading a study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mroscar.base.errors import InputError
from mroscar.study.model import Study
from mroscar.study.parsing import parse
from mroscar.study.yaml_text import read_yaml


def study_from(values: Mapping[str, Any], origin: str) -> Study:
    study = parse(Study, values, origin)
    if faults := [f"{origin}, {fault}" for fault in study.contradictions()]:
        raise InputError(*faults)
    return study


def load_study(path: str | Path) -> Study:
    return study_from(read_yaml(path), str(path))
