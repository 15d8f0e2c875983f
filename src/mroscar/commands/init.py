"""`mroscar init`: a commented study file, and small synthetic inputs that it runs on."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from mroscar.base.errors import InputError
from mroscar.examples.extracts import codes, dated, of_child, visit_dates
from mroscar.examples.greenlight import Source, sources
from mroscar.examples.writing import write_text_table
from mroscar.study.schema import study_schema

_SITE = "site_b"  # the one that measures in kilograms and centimetres


def _people(source: Source, *columns: str) -> pd.DataFrame:
    people = source.people
    return people[["id", "sex", "language", "race", *columns]].assign(birth_date=dated(people["born"]))


def _visits(source: Source) -> pd.DataFrame:
    return source.visits[["weight", "length"]].assign(id=of_child(source, "id"), date=visit_dates(source))[
        ["id", "date", "weight", "length"]
    ]


def _raw_tables() -> dict[str, pd.DataFrame]:
    found = {source.name: source for source in sources(scale=0.06, trial_scale=0.3, seed=0)}
    trial, site = found["trial"], found[_SITE]
    enrolment = _people(trial, "food_insecure", "birth_weight", "payer").assign(
        site=np.where(trial.people["site"] == _SITE, "north", "south"),
        arm=np.where(trial.people["treated"] == 1, "intervention", "usual care"),
    )
    encounters = _visits(site).assign(codes=codes(site, "Z00.110", "Z00.129", "J06.9"), payer=of_child(site, "payer"))
    return {
        "enrolment.csv": enrolment,
        "visits.csv": _visits(trial),
        "links.csv": site.people[["participant", "id"]].dropna().set_axis(["id", "patient"], axis=1),
        "north_patients.csv": _people(site).rename(columns={"id": "mrn"}),
        "north_encounters.csv": encounters.rename(columns={"id": "mrn"}),
    }


def _ready_tables() -> dict[str, pd.DataFrame]:
    trial, site, *_ = sources(scale=0.03, trial_scale=0.3, seed=0)
    tables = {}
    for name, source, own in (
        ("trial.csv", trial, ["food_insecure", "birth_weight", "treated"]),
        ("ehr.csv", site, ["insured"]),
    ):
        people = source.people if source is trial else source.people[source.people["participant"].isna()]
        outcome = people["wflz_24m"] + people["treated"] * people["effect"]
        tables[name] = people[["id", "sex", "race", "wflz_baseline", *own]].assign(wflz_24m=outcome).round(3)
    return tables


def initialize(folder: Path, analysis_ready: bool) -> list[Path]:
    """Never overwrites a file."""
    template = Path(__file__).with_name("starter_tables.yaml" if analysis_ready else "starter_raw.yaml")
    settings = Path(__file__).with_name("starter_settings.yaml")
    texts = {
        folder / "study.yaml": "\n".join(path.read_text(encoding="utf-8") for path in (template, settings)),
        folder / "study.schema.json": json.dumps(study_schema(), indent=1) + "\n",
    }
    tables = {
        folder / "data" / name: table for name, table in (_ready_tables() if analysis_ready else _raw_tables()).items()
    }
    if taken := [path for path in (*texts, *tables) if path.exists()]:
        raise InputError(f"{taken[0]} exists already, and nothing was written. Choose another folder.")
    (folder / "data").mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        path.write_text(text, encoding="utf-8")
    for path, table in tables.items():
        write_text_table(path, table)
    return [*texts, *tables]
