"""The EHR table that a trial is planned from."""

import pandas as pd

from mroscar.base.errors import Faults
from mroscar.cohort.schema import check_schema
from mroscar.records.people import read_people
from mroscar.study.files import TableFiles
from mroscar.study.scenarios import Scenarios
from mroscar.study.variables import Variables


def read_planning_table(table: TableFiles, scenarios: Scenarios, notes: list[str]) -> pd.DataFrame:
    names, faults = [*scenarios.shared, *scenarios.external_only], Faults()
    variables = Variables(
        outcome=scenarios.time or scenarios.outcome,
        indicator=scenarios.time and scenarios.outcome,
        event=scenarios.event,
        covariates=names,
        categorical=scenarios.categorical,
    )
    people = read_people(table, variables, faults, notes)
    check_schema(people, variables, faults)
    faults.raise_any()
    return people
