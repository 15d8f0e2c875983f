"""What an analysis table must satisfy. Faults are reworded, since pandera's own text quotes cells."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pandera.pandas as pandera
from pandera.errors import SchemaErrors

from mroscar.base import limits
from mroscar.base.errors import Faults
from mroscar.records.frames import is_category, places
from mroscar.study.variables import Variables
from mroscar.tables.categories import too_many_levels


def _check(test: Callable[[pd.Series], pd.Series], cause: str) -> pandera.Check:
    return pandera.Check(test, error=cause, ignore_na=False)


def _schema(people: pd.DataFrame) -> pandera.DataFrameSchema:
    def present(what: str) -> pandera.Check:
        return _check(lambda values: values.notna(), f"{what} is blank.")

    finite = _check(lambda values: ~np.isinf(values), "the value is infinite.")
    checks = {
        "id": [
            present("the id"),
            _check(lambda ids: ~ids.duplicated(keep=False) | ids.isna(), "duplicate id. Keep one row a person."),
        ],
        "treated": [_check(lambda arms: arms.isin([0, 1]) | arms.isna(), "the arm is not treated or control.")],
        "outcome": [finite],
        "stratum": [present("the stratum")],
        "cluster": [present("the cluster")],
        "propensity": [
            _check(lambda p: (p > 0) & (p < 1), "a probability of treatment must lie strictly between 0 and 1.")
        ],
        **{name: [finite] for name in people if name.startswith("x_") and not is_category(people[name])},
    }
    return pandera.DataFrameSchema(
        {name: pandera.Column(checks=tests, nullable=True, required=False) for name, tests in checks.items()}
    )


def check_schema(people: pd.DataFrame, variables: Variables, faults: Faults) -> None:
    """Add every fault of one source's people to `faults`."""
    own_names = {"id": variables.id, **variables.names_by_column()}
    # Missing values are compared as text, because pandera cannot report a failure among categories.
    plain = people.astype({name: "str" for name in ("id", "stratum", "cluster") if name in people})
    try:
        _schema(people).validate(plain, lazy=True)
    except SchemaErrors as invalid:
        for error in invalid.schema_errors:
            column = str(error.schema.name)
            failed = ~error.check_output.to_numpy(bool)
            if column in ("stratum", "cluster", "propensity") and "treated" in people:
                failed &= people["treated"].notna().to_numpy()  # the design is needed only for the randomized
            for place in places(people, own_names.get(column) or column.removeprefix("x_"), failed):
                faults.add(f"{place}: {error.check.error}")
    for name in (*variables.covariates, *variables.masked):
        values = people.get(f"x_{name}")
        if values is not None and is_category(values) and values.nunique() > limits.LEVELS:
            where = f'{people["source_file"].iloc[0]}, column "{name}"'
            faults.add(str(too_many_levels(where, values.nunique())))
