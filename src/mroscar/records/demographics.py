"""What a raw table of people says beyond the covariates: sex, language, birth and randomization."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mroscar.base.arrays import Vector
from mroscar.base.errors import InputError
from mroscar.base.labels import label_key
from mroscar.growth.who import SEXES
from mroscar.records.shares import roughly, warning_if_common
from mroscar.records.times import local_dates
from mroscar.study.cohort import SITE
from mroscar.tables.categories import harmonized
from mroscar.tables.cells import RawTable
from mroscar.tables.numbers import numbers

_BIRTH_DATES = ("birth_date", "birth_datetime")
_BIRTH_PARTS = ("birth_year", "birth_month", "birth_day")
OF_PEOPLE = ("sex", "language", *_BIRTH_DATES, *_BIRTH_PARTS, "payer")
OF_PARTICIPANTS = (SITE, "randomization_date", "randomization_age")
_SEX_LABELS = {"male": ("m", "boy"), "female": ("f", "girl"), "unknown": ("u", "unk", "other", "x")}
_LANGUAGES = dict.fromkeys(("en", "eng", "english"), "English") | dict.fromkeys(
    ("es", "spa", "spanish", "español"), "Spanish"
)


def _born(file: RawTable) -> Vector | None:
    born = next((local_dates(file, name) for name in _BIRTH_DATES if name in file.columns), None)
    if set(_BIRTH_PARTS) <= set(file.columns):
        parts = pd.DataFrame({name.removeprefix("birth_"): numbers(file, name) for name in _BIRTH_PARTS})
        days = (pd.to_datetime(parts, errors="coerce") - pd.Timestamp(0)).dt.days.to_numpy(float)
        return days if born is None else np.where(np.isnan(born), days, born)
    return born


def birth_column(file: RawTable) -> str | None:
    """The file's name for the column that gives the day of birth."""
    return next(
        (file.columns[name].name for name in ("birth_date", "birth_day", "birth_datetime") if name in file.columns),
        None,
    )


def unknown_birth_days(file: RawTable, born: Vector) -> list[str]:
    """OMOP leaves an unknown day null, and puts birth_datetime on the 1st or the 15th, if it gives one."""
    if "birth_day" not in file.columns:
        return []
    cells = file.columns["birth_day"]
    filled_in = np.isnan(born) | pd.to_datetime(born, unit="D").day.isin([1, 15])
    share = np.mean(cells.marked_missing()[cells.codes] & filled_in)
    text = (
        f"{cells.where}: is blank for {roughly(share)} of the people, so their ages are unknown, or off by up to a "
        "month. That changes their scores or loses them. Get the true days of birth."
    )
    return warning_if_common(share, "imputed_dates", cells.name, text)


def _randomization_age(file: RawTable) -> Vector:
    if "randomization_age" in file.columns:
        return numbers(file, "randomization_age")
    if "randomization_date" not in file.columns:
        return np.full(len(file.rows), np.nan)
    if (born := _born(file)) is None:
        raise InputError(f"{file.file}: randomization_date needs a birth_date. Name it under the table's columns.")
    return local_dates(file, "randomization_date") - born


def language(file: RawTable) -> pd.Categorical | None:
    if "language" not in file.columns:
        return None
    labels = harmonized(file, "language")
    if "language" in file.dialect.labels:
        return labels
    return pd.Categorical(labels.map(lambda text: _LANGUAGES.get(label_key(text), text), na_action="ignore"))


def _sex(file: RawTable) -> pd.Categorical | None:
    return harmonized(file, "sex", _SEX_LABELS).set_categories(SEXES) if "sex" in file.columns else None


PERSONAL: dict[str, Callable[[RawTable], Any]] = {
    "x_sex": _sex,
    "x_language": language,
    f"x_{SITE}": lambda file: harmonized(file, SITE) if SITE in file.columns else None,
    "payer": lambda file: harmonized(file, "payer") if "payer" in file.columns else None,
    "born": _born,
    "randomization_age": _randomization_age,
}
