"""How a study file describes raw extracts: the tables of a site, or of the trial."""

import os
import re
from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from mroscar.study.base import Section, Text, Texts
from mroscar.study.files import ANY_OTHER, Dialect, TableFiles

WeightUnit = Literal["kg", "g", "lb", "oz"]
LengthUnit = Literal["cm", "in", "mm", "m"]


class Events(TableFiles):
    """A table of things that happened to a child on a date, or at an age."""

    age_unit: Literal["days", "weeks", "months", "years"] = "days"
    """The unit of the `age` column."""


class Encounters(Events):
    """Weights and lengths: a row a visit, or a row a measurement."""

    weight_unit: WeightUnit = "kg"
    """The unit of weights that do not state their own."""
    length_unit: LengthUnit = "cm"
    """The unit of lengths that do not state their own."""


class Extract(Section):
    """The tables of one source, whatever form the study file gave them in."""

    people: TableFiles
    encounters: Encounters
    diagnoses: list[Events] = []
    payers: Events | None = None
    languages: TableFiles | None = None
    unread: list[str] = []
    """Files that look like part of a table, and are not."""

    def paths(self) -> list[str]:
        tables = [self.people, self.encounters, *self.diagnoses, self.payers, self.languages]
        return list(dict.fromkeys(path for table in tables if table for path in table.paths()))


class Omop(Dialect):
    """A folder of OMOP CDM tables. `columns` and `labels` apply to its person table."""

    folder: Text
    """Holds person and measurement, and any of the other tables that docs/own-data.md lists."""
    male: Texts = ["8507"]
    """Values of gender_concept_id."""
    female: Texts = ["8532"]
    """Values of gender_concept_id."""
    weight: Texts = ["3025315", "3013762"]
    """Values of measurement_concept_id."""
    length: Texts = ["3036277", "3023540"]
    """Values of measurement_concept_id."""
    units: dict[Literal["kg", "g", "lb", "oz", "cm", "in", "mm", "m"], Texts] = {}
    """Values of unit_concept_id, in place of the standard ones for that unit."""
    weight_unit: WeightUnit = "kg"
    """The unit of weights whose unit_concept_id is 0 or blank."""
    length_unit: LengthUnit = "cm"
    """The unit of lengths whose unit_concept_id is 0 or blank."""
    language: Texts = []
    """Values of observation_concept_id whose value_as_string is the family's language."""

    def extract(self) -> Extract:
        dialect = self.model_dump(include=set(Dialect.model_fields) - {"columns", "labels"})

        def table(name: str, required: bool = False, **columns: str) -> dict:
            files = self._files(name) or ([os.path.join(self.folder, f"{name}.csv")] if required else [])
            return {**dialect, "files": files, "columns": {"id": "person_id", **columns}}

        people = table("person", True, sex="gender_concept_id")
        people["columns"] |= {f"birth_{part}": f"{part}_of_birth" for part in ("year", "month", "day")}
        people["columns"] |= self.columns
        people["labels"] = {"sex": {"male": self.male, "female": self.female, "unknown": _OMOP_NO_SEX}}
        people["labels"] |= self.labels
        encounters = table(
            "measurement",
            True,
            date="measurement_date",
            measure="measurement_concept_id",
            value="value_as_number",
            unit="unit_concept_id",
        )
        encounters |= {"weight_unit": self.weight_unit, "length_unit": self.length_unit}
        claimed = {concept for concepts in self.units.values() for concept in concepts}
        standard = {unit: [own for own in concepts if own not in claimed] for unit, concepts in _OMOP_UNITS.items()}
        encounters["labels"] = {
            "measure": {"weight": self.weight, "length": self.length, "other": [ANY_OTHER]},
            "unit": {**standard, **self.units},
        }
        diagnoses = [
            table("condition_occurrence", date="condition_start_date", codes="condition_source_value"),
            table("procedure_occurrence", date="procedure_date", codes="procedure_source_value"),
            table("observation", date="observation_date", codes="observation_source_value"),
        ]
        payers = table("payer_plan_period", date="payer_plan_period_start_date", payer="payer_source_value")
        languages = table("observation", True, topic="observation_concept_id", language="value_as_string")
        languages["labels"] = {"topic": {"language": self.language, "other": [ANY_OTHER]}}
        languages["labels"] |= {"language": self.labels["language"]} if "language" in self.labels else {}
        return Extract.model_validate(
            {
                "people": people,
                "encounters": encounters,
                "diagnoses": [events for events in diagnoses if events["files"]],
                "payers": payers if payers["files"] else None,
                "languages": languages if self.language else None,
                "unread": sorted(set(self._files(_OMOP_TABLES, "(?!_period).*")) - set(self._files(_OMOP_TABLES))),
            }
        )

    def _files(self, table: str, ending: str = r"[-_ ]*(?:part)?[-_ (]*[-_\d]*\)?") -> list[str]:
        """`person.csv`, `PERSON.parquet`, `person_2.csv.gz`, `person_part2.csv` or `person (2).csv`."""
        folder = Path(self.folder).expanduser()
        return sorted(
            str(path)
            for path in (folder.iterdir() if folder.is_dir() else ())
            if re.fullmatch(f"(?:{table}){ending}", path.name.split(".")[0].lower()) and path.is_file()
        )


_OMOP_TABLES = "person|measurement|condition_occurrence|procedure_occurrence|observation|payer_plan_period"
_OMOP_NO_SEX = ["0", "8551", "8521", "8570"]
_OMOP_UNITS = {
    "kg": ["9529"],
    "g": ["8504"],
    "lb": ["8739"],
    "oz": ["9373"],
    "cm": ["8582"],
    "in": ["9330", "9327", "8533"],
    "unknown": ["0"],
}


class Site(Section):
    """One hospital's extract: `demographics` and `encounters`, or `omop`."""

    demographics: TableFiles | None = None
    """A row a child."""
    encounters: Encounters | None = None
    """Weights and lengths, and optionally codes and payers."""
    diagnoses: Events | None = None
    """Diagnosis and procedure codes, if they are kept apart."""
    payers: Events | None = None
    """Payers, if they are kept apart."""
    omop: Omop | None = None
    """OMOP CDM tables, in place of all the above."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        tables = [self.demographics, self.encounters, self.diagnoses, self.payers]
        if any(tables) if self.omop else not all(tables[:2]):
            raise ValueError("give either demographics and encounters, or omop")
        return self

    def extract(self) -> Extract:
        if self.omop:
            return self.omop.extract()
        assert self.demographics and self.encounters
        diagnoses = [self.diagnoses] if self.diagnoses else []
        return Extract(people=self.demographics, encounters=self.encounters, diagnoses=diagnoses, payers=self.payers)
