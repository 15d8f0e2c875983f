"""What the report calls things, and how it writes numbers."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mroscar.base.labels import alike, level_key
from mroscar.disclosure.rounding import decimals_for
from mroscar.disclosure.vocabulary import METHODS

WITHHELD = "withheld"
_USUAL = {
    "wflz_baseline": "Baseline WFLz",
    "wflz_12m": "weight-for-length z-score at 12 months",
    "wflz_24m": "weight-for-length z-score at 24 months",
    "insured": "Insured",
}


def number(value: float, like: float | None = None, digits: int = 2) -> str:
    """With the decimals that show `digits` significant figures of `like`, or else of the value."""
    if pd.isna(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    decimals = decimals_for(value if like is None or not math.isfinite(like) else like, digits)
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def with_interval(estimate: float, lower: float, upper: float, like: float | None = None) -> str:
    """With the decimals for a width of `like`, or else for its own. A line may break only before the bracket."""
    if math.isinf(upper):
        return "not estimable"
    centre, low, high = (number(value, like or upper - lower) for value in (estimate, lower, upper))
    return f"{centre} ({low}\u00a0to\u00a0{high})"


def released_width(width: float, figures: Iterable[float]) -> float:
    """The `like` for figures that were released rounded, and must not gain a false decimal here."""
    coarser = all(round(figure, decimals_for(width, 1)) == figure for figure in figures)
    return float(10 * width if coarser else width)


def effect_scale(tables: Mapping[str, pd.DataFrame]) -> tuple[int, str]:
    """What a sentence multiplies an effect by, and its unit."""
    return (100, " percentage points") if tables["outcome"]["binary"].iloc[0] else (1, "")


def count(value: Any) -> str:
    return WITHHELD if pd.isna(value) else f"{int(value):,}"


def p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else f"{value:.3f}" if value < 0.1 else f"{value:.2f}"


def p_equals(value: float) -> str:
    return f"p {p_value(value)}" if value < 0.001 else f"p = {p_value(value)}"


def quartile_label(quartile: int) -> str:
    return {1: "1 (lowest)", 4: "4 (highest)"}.get(quartile, str(quartile))


def method_label(name: str) -> str:
    return METHODS[name].label


@dataclass(frozen=True)
class Names:
    """The study's labels, and the few settings that wording depends on."""

    settings: Mapping[str, Any]

    def of(self, name: str) -> str:
        return str(self.settings["labels"].get(name) or _USUAL.get(name, name))

    def term(self, variable: str, level: str | None, reference: str | None = None) -> str:
        if level is None or pd.isna(level):
            return self.of(variable)
        against = "" if reference is None or pd.isna(reference) else f" vs {self.level(reference)}"
        return f"{self.of(variable)}: {self.level(level)}{against}"

    def level(self, level: str) -> str:
        return self.of(level).replace(" -", " −") if level.startswith(("≤ ", "> ")) else self.of(level)

    @property
    def outcome(self) -> str:
        return str(self.settings["outcome"]["label"] or self.of(self.settings["outcome"]["column"]))

    @property
    def confidence(self) -> str:
        return f"{100 * self.settings['level']:g}%"

    @property
    def primary(self) -> str:
        return str(self.settings["primary"])

    def primary_rows(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["method"] == self.primary]

    def in_order(self, table: pd.DataFrame) -> pd.DataFrame:
        """With each covariate's levels in the study's order, where it gives one."""
        apart = alike(table["level"].dropna())
        order = {
            (variable, level_key(level, apart)): place - len(levels)
            for variable, levels in self.settings["order"].items()
            for place, level in enumerate(levels)
        }
        keys = zip(table["variable"], (level_key(level, apart) for level in table["level"].fillna("")), strict=True)
        return table.iloc[np.lexsort(([order.get(key, 0) for key in keys], pd.factorize(table["variable"])[0]))]

    def baseline_rows(self, baseline: pd.DataFrame) -> pd.DataFrame:
        """A 0/1 covariate needs only its 1s, under its own name."""
        binary = [name for name, own in baseline.groupby("variable")["level"] if set(own) == {"0", "1"}]
        is_binary = baseline["variable"].isin(binary)
        table = baseline.assign(level=baseline["level"].mask(is_binary))
        return self.in_order(table[~(is_binary & (baseline["level"] == "0"))]).reset_index(drop=True)
