"""One source's raw tables, brought to one vocabulary. Dates become ages and go no further."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mroscar.base.arrays import Vector
from mroscar.base.errors import Faults, InputError, quoted, suggestion
from mroscar.growth.who import DAYS_PER_MONTH
from mroscar.records.demographics import OF_PARTICIPANTS, OF_PEOPLE, PERSONAL, language
from mroscar.records.frames import check_ids_match, child_numbers, constant, origin, places, stack
from mroscar.records.measurements import LONG, WIDE, read_measurements
from mroscar.records.people import type_people
from mroscar.study.cohort import SITE, TRIAL
from mroscar.study.extracts import Encounters, Events, Extract
from mroscar.study.files import TableFiles
from mroscar.study.variables import Variables
from mroscar.tables.categories import harmonized, identifiers
from mroscar.tables.cells import RawTable
from mroscar.tables.dates import dates
from mroscar.tables.numbers import numbers
from mroscar.tables.reading import read_table
from mroscar.tables.rows import ids_left_out, one_row_each, without_people

_DAYS_IN = {"days": 1, "weeks": 7, "months": DAYS_PER_MONTH, "years": 12 * DAYS_PER_MONTH}


@dataclass(frozen=True)
class Source:
    """A site's extract, or the trial's."""

    people: pd.DataFrame
    measurements: pd.DataFrame
    codes: pd.DataFrame
    payers: pd.DataFrame
    files: pd.DataFrame
    notes: list[str]


def ingest(name: str, extract: Extract, variables: Variables) -> Source:
    reader = _Reader(notes=[f"{path} is not read. If it is part of a table, number it." for path in extract.unread])
    people = reader.people(name, extract, variables)
    left_out = reader.left_out[~reader.left_out.isin(people.get("id", ()))]
    found: dict[str, list[pd.DataFrame]] = {"codes": [], "payer": [], "measurements": []}
    if "payer" in people:
        found["payer"].append(people[["id", "source_file", "source_row", "payer"]].assign(age_days=np.nan))
    tables: list[tuple[str, Events | None, tuple[str, ...], tuple[str, ...]]] = [
        ("encounters", extract.encounters, (), (*WIDE, *LONG, "position", "codes", "payer")),
        *(("diagnoses", table, ("codes",), ()) for table in extract.diagnoses),
        ("payers", extract.payers, ("payer",), ()),
    ]
    for role, table, required, optional in tables:
        for file in reader.files(role, table, ("id", *required), ("date", "age", *optional)) if table else ():
            assert table
            file = without_people(file, "id", left_out)
            events = reader.events(file, table, people, dated=role != "payers")
            for column in {"codes", "payer"} & set(file.columns):
                with reader.faults.collect():
                    found[column].append(events.assign(**{column: harmonized(file, column)}).dropna(subset=column))
            if isinstance(table, Encounters):
                with reader.faults.collect():
                    found["measurements"].append(read_measurements(file, events, table))
    if found["measurements"]:
        measurements = stack(found.pop("measurements"))
        for absent in (
            {"weight", "length"} - set(measurements["measure"].unique()) if not reader.faults.messages else ()
        ):
            reader.faults.add(
                f"{extract.encounters.files[0]}: no {absent} was found. Name its column under the table's columns, "
                "or its label under labels.measure."
            )
    reader.faults.raise_any()
    codes, payers = _stack_events(found["codes"], "codes"), _stack_events(found["payer"], "payer")
    return Source(
        people.drop(columns=["born", "payer"], errors="ignore"),
        measurements,
        codes,
        payers,
        pd.DataFrame(reader.counts, columns=["table", "file", "rows"]),
        reader.notes + _unusable_notes(name, people, codes, payers),
    )


def _unusable_notes(source: str, people: pd.DataFrame, codes: pd.DataFrame, payers: pd.DataFrame) -> list[str]:
    """A measurement that cannot be used gets a verdict. A code or a payer would go unremarked."""
    known = child_numbers(people, codes["id"]) >= 0
    no_child, no_visit = "have the id of no one there", "they cannot count as a well-child visit"
    unusable = [("payers", child_numbers(people, payers["id"]) < 0, f"{no_child}, so they are not used")]
    if source != TRIAL:
        unusable += [
            ("codes", ~known, f"{no_child}, so {no_visit}"),
            ("codes", known & codes["age_days"].isna().to_numpy(), f"have no date or age, so {no_visit}"),
        ]
    return [
        f'{_roughly(chosen.mean())} of the {what} of "{source}" {cause}.'
        for what, chosen, cause in unusable
        if chosen.any()
    ]


def _roughly(share: float) -> str:
    """Notes reach the report, where an exact share would give back a small count."""
    return "Under 5%" if share < 0.05 else f"At least {np.floor(share * 20) / 20:.0%}"


def _stack_events(parts: list[pd.DataFrame], column: str) -> pd.DataFrame:
    none = origin("", np.zeros(0, np.int32)).assign(id=constant(None, 0), age_days=0.0, **{column: constant(None, 0)})
    return stack(parts or [none]).dropna(subset=column)


def _check_same_columns(files: Sequence[RawTable], optional: Sequence[str], faults: Faults) -> None:
    """An optional column that only some of a table's files have was most likely renamed in the others."""
    apart = not any({"weight", "length"} <= set(file.columns) for file in files)  # a file for each measure is fine
    for name in (name for name in optional if not (apart and name in WIDE)):
        having = [file.file for file in files if name in file.columns]
        for file in (file for file in files if having and name not in file.columns):
            faults.add(f'{file.file}: there is no column "{name}", which {having[0]} of the same table has.')


@dataclass
class _Reader:
    faults: Faults = field(default_factory=Faults)
    notes: list[str] = field(default_factory=list)
    counts: list[tuple[str, str, int]] = field(default_factory=list)
    left_out: pd.Series = field(default_factory=pd.Series)
    """The ids on the rows that the people's `where` left out."""

    def files(
        self, role: str, table: TableFiles, required: Sequence[str], optional: Sequence[str]
    ) -> Iterator[RawTable]:
        known = [*required, *optional]
        for key in sorted({*table.columns, *table.labels} - set(known)):
            if role != "people" and not suggestion(key, known):  # people may have covariates that are not in use
                self.faults.add(f'{table.files[0]}: the study maps "{key}", but the columns here are {quoted(known)}.')
        files = read_table(table, required, optional, self.faults)
        _check_same_columns(files, [name for name in optional if name not in table.columns], self.faults)
        for file in files:
            self.counts.append((role, file.file, len(file.rows)))
            if "id" in file.columns:
                yield file
            self.notes += file.notes  # reading its columns may add some

    def people(self, name: str, extract: Extract, variables: Variables) -> pd.DataFrame:
        """With `born`, the day of birth, which the caller drops."""
        special = ["sex", "language", SITE]
        required = [key for key in variables.required() if not (extract.languages and key == "language")]
        optional = [*variables.masked, *OF_PEOPLE, *(OF_PARTICIPANTS if name == TRIAL else ())]
        plain = variables.model_copy(update={"covariates": [c for c in variables.covariates if c not in special]})
        parts = []
        for file in self.files("people", extract.people, [*required, "sex"], optional):
            self.left_out = ids_left_out([file], "id")
            is_encounters = file.file in extract.encounters.entries()  # which then give each payer with its date
            file = one_row_each(file, "id", self.faults, may_vary=["payer"] * is_encounters)
            people = type_people(file, plain, self.faults)
            for column, read in PERSONAL.items():
                with self.faults.collect():
                    if (values := read(file)) is not None:
                        people[column] = values
            parts.append(people)
        if not parts or not all("id" in part for part in parts):
            return pd.DataFrame()
        people = stack(parts)
        if name != TRIAL:
            people[f"x_{SITE}"] = constant(name, len(people))
        if "treated" not in people:
            people["treated"] = 0.0
        own = extract.people.columns.get("id", "id")
        repeated = people["id"].duplicated(keep=False) & people["id"].notna()
        for chosen, cause in (
            (people["id"].isna(), "the id is blank."),
            (repeated, "duplicate id. Keep one row a person."),
        ):
            for place in places(people, own, chosen):
                self.faults.add(f"{place}: {cause}")
        if repeated.any() or people["id"].isna().any() or people.empty:
            return pd.DataFrame()
        if extract.languages:
            self._observed_languages(extract.languages, people)
        return people

    def _observed_languages(self, table: TableFiles, people: pd.DataFrame) -> None:
        """OMOP keeps language among the observations. Of several for a child, the first in the alphabet counts."""
        parts = []
        for file in self.files("languages", table, ("id", "topic", "language"), ()):
            if len(file.columns) == 3:
                with self.faults.collect():
                    file = file.take(np.asarray(harmonized(file, "topic") == "language"))
                    parts.append(pd.DataFrame({"id": identifiers(file, "id"), "language": language(file)}))
        if parts:
            first = stack(parts).astype("str").dropna().groupby("id")["language"].min()
            people["x_language"] = pd.Categorical(first.reindex(people["id"].astype("str")))

    def events(self, file: RawTable, table: Events, people: pd.DataFrame, dated: bool) -> pd.DataFrame:
        """Whose each row is, and at what age. After a fault these stay missing, and checking goes on."""
        events = origin(file.file, file.rows).assign(id=constant(None, len(file.rows)), age_days=np.nan)
        with self.faults.collect():
            events["id"] = identifiers(file, "id")
            if len(people):
                check_ids_match(people, events, "id", file.columns["id"].name)
        with self.faults.collect():
            by_date = "date" in file.columns and ("date" in table.columns or "born" in people)
            if "age" in file.columns and ("age" in table.columns or not by_date):
                events["age_days"] = numbers(file, "age") * _DAYS_IN[table.age_unit]
            elif "date" in file.columns:
                events["age_days"] = self._ages(file, events, people)
            elif dated and not {"date", "age"} & set(table.columns):
                raise InputError(f"{file.file}: has neither a date nor an age. Name one under the table's columns.")
        return events

    def _ages(self, file: RawTable, events: pd.DataFrame, people: pd.DataFrame) -> Vector:
        days = dates(file, "date")
        if people.empty or "born" not in people:
            if len(people) and not self.faults.messages:
                raise InputError(
                    f"{people['source_file'].iloc[0]}: there is no birth_date, which the dates in {file.file} "
                    "need. Name it under the table's columns."
                )
            return np.full(len(days), np.nan)
        ages = days - np.append(people["born"], np.nan)[child_numbers(people, events["id"])]
        if len(ages) > 10 and np.mean(ages < 0) > 0.5:
            raise InputError(
                f"{file.columns['date'].where}: most dates are before birth. Check it, birth_date and date_order."
            )
        return ages
