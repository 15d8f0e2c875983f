"""One source's analysis table, as the search for doubts sees it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from mroscar.base.arrays import Mask, Vector
from mroscar.base.doubts import warning
from mroscar.base.labels import level_key
from mroscar.samples.encoding import is_number, spelled
from mroscar.samples.statuses import ANALYSED

_MOST_FILES_NAMED = 3
_SINGLE_PRECISION = 1e-6


@dataclass(frozen=True)
class Roles:
    """What the study says of the columns."""

    outcome: str
    shared: Sequence[str]
    categorical: Sequence[str] = ()
    kept_apart: Mapping[str, Sequence[str]] = field(default_factory=dict)
    cluster: str | None = None
    same_ids: bool = False
    """Both tables have ids of their own, so one in common may be one person."""
    horizon: float | None = None
    """With one, the outcome is a time."""


@dataclass(frozen=True)
class Source:
    name: str
    """trial or external."""
    people: pd.DataFrame
    roles: Roles

    @cached_property
    def analysed(self) -> Mask:
        return (self.people["status"] == ANALYSED).to_numpy()

    @cached_property
    def columns(self) -> dict[str, pd.Series]:
        """The outcome and the covariates, by the study's names."""
        covariates = {name[2:]: self.people[name] for name in sorted(self.people) if name.startswith("x_")}
        return {self.roles.outcome: self.people["outcome"], **covariates}

    @cached_property
    def numbers(self) -> dict[str, Vector]:
        """The columns that are analysed as quantities. What is infinite is refused elsewhere."""
        found = {
            name: column.to_numpy(float, na_value=np.nan)
            for name, column in self.columns.items()
            if is_number(column) and name not in self.roles.categorical
        }
        return {name: np.where(np.isfinite(values), values, np.nan) for name, values in found.items()}

    @cached_property
    def labels(self) -> dict[str, pd.Series]:
        """The other columns, with one spelling for each level."""
        found = {}
        for name in (name for name in self.columns if name not in self.numbers):
            codes, spellings = pd.factorize(self.columns[name])
            keys = [level_key(spelled(label), self.roles.kept_apart.get(name, ())) for label in spellings]
            found[name] = pd.Series(pd.Categorical([*keys, None]).take(codes))
        return found

    def files(self, chosen: Mask | None = None) -> str:
        if "source_file" not in self.people:
            return "The external data" if self.name == "external" else f"The {self.name}"
        files = list(self.people["source_file"][slice(None) if chosen is None else chosen].unique())
        return ", ".join(files[:_MOST_FILES_NAMED]) + " and others" * (len(files) > _MOST_FILES_NAMED)

    def warn(self, kind: str, column: str, text: str, chosen: Mask | None = None) -> str:
        """A warning goes in the report, so its text holds no count of people, row or person's own value."""
        return warning(kind, f"{self.name}.{column}", f'{self.files(chosen)}, column "{column}": {text}')


def step_of(values: Vector) -> float:
    """The power of ten that the values are rounded to, or what a single-precision file would keep of them."""
    distinct = np.abs(pd.unique(values[~np.isnan(values)]))
    if not distinct.any():
        return 1.0
    finest = 10 * _SINGLE_PRECISION * np.quantile(distinct[distinct > 0], 0.99)
    for step in 10.0 ** np.arange(np.floor(np.log10(distinct.max())), np.log10(finest), -1):
        multiples = distinct / step
        if (np.abs(multiples - multiples.round()) <= _SINGLE_PRECISION * multiples).all():
            return float(step)
    return float(finest)


def share_in_words(share: float) -> str:
    """Too coarse to give back a count that the report withholds."""
    words = {0.75: "three quarters", 0.5: "half", 1 / 3: "a third", 0.2: "a fifth"}
    return next((f"at least {text}" for least, text in words.items() if share >= least), "some")
