"""A table with a row a person: its identifier, arm, outcome, design and covariates."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mroscar.base.arrays import Vector
from mroscar.base.errors import Faults, InputError, quoted
from mroscar.base.labels import label_key
from mroscar.records.frames import origin, stack
from mroscar.samples.strata import joint_labels
from mroscar.study.files import TableFiles
from mroscar.study.sources import Treatment
from mroscar.study.variables import Variables
from mroscar.tables.categories import covariate, harmonized, identifiers, labels_found, translate
from mroscar.tables.cells import RawTable
from mroscar.tables.numbers import numbers
from mroscar.tables.reading import read_table


def read_people(
    table: TableFiles, variables: Variables, faults: Faults, notes: list[str], unused_arm: Treatment | None = None
) -> pd.DataFrame:
    """An analysis-ready table. A column with a fault is left out, so that the rest can still be checked.

    `unused_arm` is the trial's treatment, where the study takes everyone in this table for a control.
    """
    optional = [*variables.masked, *([unused_arm.column] if unused_arm else [])]
    files = read_table(table, variables.required(), optional, faults)
    if not files:
        return origin(table.files[0], np.zeros(0, np.int32))
    people = stack([type_people(file, variables, faults) for file in files])
    notes += [note for file in files for note in file.notes]
    notes += _unused_arm_notes(files, unused_arm) if unused_arm else []
    if variables.id is None:
        people["id"] = pd.Categorical(np.arange(1, len(people) + 1).astype(str))
    return people


def _unused_arm_notes(files: list[RawTable], arm: Treatment) -> list[str]:
    controls = {*map(label_key, arm.control), "false"}
    return [
        f"{cells.where} is not read, so everyone there counts as a control. To use it, set external.treatment."
        for cells in (file.columns[arm.column] for file in files if arm.column in file.columns)
        if any(
            controls.isdisjoint(map(label_key, spellings)) and not missing
            for *spellings, missing in zip(cells.texts, cells.as_stored(), cells.marked_missing(), strict=True)
        )
    ]


def type_people(file: RawTable, variables: Variables, faults: Faults) -> pd.DataFrame:
    people = origin(file.file, file.rows)
    if file.columns and not len(people):
        faults.add(f"{file.file}: has a header but no rows.")

    def put(column: str, name: str | None, read: Callable[[RawTable, str], Any]) -> None:
        if name in file.columns:
            with faults.collect():
                people[column] = read(file, name)

    put("id", variables.id, identifiers)
    if variables.treatment:
        put("treated", variables.treatment.column, partial(_arms, treatment=variables.treatment))
    put("outcome", variables.outcome, partial(_outcome, event=variables.event))
    put("cluster", variables.cluster, _groups)
    put("propensity", variables.propensity, numbers)
    if variables.strata and set(variables.strata) <= set(file.columns):
        put("stratum", variables.strata[0], lambda file, _: _groups(file, *variables.strata))
    for name in (*variables.covariates, *variables.masked):
        put(f"x_{name}", name, partial(covariate, categorical=name in variables.categorical))
    return people


def _arms(file: RawTable, name: str, treatment: Treatment) -> Vector:
    cells = file.columns[name]
    vocabulary = {"treated": treatment.treated, "control": treatment.control}
    if (treatment.treated, treatment.control) == (["1"], ["0"]):
        vocabulary = {"treated": ["1", "true"], "control": ["0", "false"]}
    advice = (
        f"The column holds {labels_found(cells, cells.texts != '')}; the study has treated: "
        f"{quoted(treatment.treated)} and control: {quoted(treatment.control)}."
    )
    arms = translate(cells, vocabulary, advice)
    return np.where(arms.isna(), np.nan, arms == "treated")


def _outcome(file: RawTable, name: str, event: list[str]) -> Vector:
    if not event:
        return numbers(file, name, " For a binary outcome held as text, set outcome.event.")
    cells = file.columns[name]
    vocabulary = {"event": event, "other": ["*"]}
    values = translate(cells, vocabulary, "")
    others = cells.take(np.asarray(values == "other")).texts.map(label_key).nunique()
    if others > 1 or not (values == "event").any():
        raise InputError(
            f"{cells.where}: a binary outcome needs the event ({quoted(event)}) and one other label, but it holds "
            f"{labels_found(cells, cells.texts != '')}. Change outcome.event, or list some under missing_values."
        )
    return np.where(values.isna(), np.nan, values == "event")


def _groups(file: RawTable, *names: str) -> pd.Categorical:
    """One label for each combination of the columns' labels."""
    keys = [pd.Series(harmonized(file, name)).map(label_key, na_action="ignore").astype("str") for name in names]
    for name, labels in zip(names, keys, strict=True):
        if name not in file.dialect.labels:  # R writes NA, and those people are not one cluster
            labels[file.columns[name].marked_missing()[file.columns[name].codes]] = None
    return pd.Categorical(joint_labels(keys))
