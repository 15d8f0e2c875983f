"""How a study file describes one hospital."""

from typing import Self

from pydantic import model_validator

from mroscar.study.base import Section
from mroscar.study.extracts import EncounterTables, EventTables, Extract, each
from mroscar.study.files import TableFiles
from mroscar.study.omop import Omop


class Site(Section):
    """One hospital's extract: `demographics` and `encounters`, or `omop`."""

    demographics: TableFiles | None = None
    """A row a child."""
    encounters: EncounterTables | None = None
    """Weights and lengths, and optionally codes and payers."""
    diagnoses: EventTables | None = None
    """Diagnosis and procedure codes, if they are kept apart."""
    payers: EventTables | None = None
    """Payers, if they are kept apart."""
    omop: Omop | None = None
    """OMOP CDM tables, in place of all the above."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        tables = [self.demographics, self.encounters, self.diagnoses, self.payers]
        if any(tables) if self.omop else not all(tables[:2]):
            raise ValueError("give either demographics and encounters, or omop")
        return self

    def extract(self, insurance: bool = True) -> Extract:
        if self.omop:
            return self.omop.extract(insurance)
        assert self.demographics and self.encounters
        diagnoses = each(self.diagnoses)
        return Extract(people=self.demographics, encounters=self.encounters, diagnoses=diagnoses, payers=self.payers)
