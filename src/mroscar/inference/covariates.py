"""The trial's covariates as whole variables, and the ways to divide people by one of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np

from mroscar.base.arrays import Mask, Matrix, Vector
from mroscar.base.labels import number_label
from mroscar.estimation.methods import SEEN
from mroscar.inference.projection import chosen_variables
from mroscar.samples.encoding import MISSING_LEVEL, Feature, in_block
from mroscar.samples.matrices import Rows

FEWEST_PEOPLE = 11
QUARTILES = (0.25, 0.5, 0.75)
_MOST_LEVELS_TO_COMBINE = 5
_SLACK = 0.04  # the share of people who may change sides to make a cut round


@dataclass(frozen=True)
class Covariate:
    """`values` are numbers, NaN where missing; or, for a category, places in `levels`."""

    name: str
    values: Vector
    levels: Sequence[str] = ()

    @cached_property
    def known(self) -> Vector:
        return np.sort(self.values[~np.isnan(self.values)])

    @cached_property
    def ordered(self) -> bool:
        """A number with only two values is treated as a category."""
        return not self.levels and len(np.unique(self.known)) > 2

    @cached_property
    def labels(self) -> Vector:
        if self.levels:
            return np.array(self.levels)[self.values.astype(int)]
        return np.array([MISSING_LEVEL if math.isnan(value) else number_label(value) for value in self.values])

    @cached_property
    def common_levels(self) -> list[str]:
        """Those that enough people have. An ordered number has at most one, for the missing."""
        if self.ordered:
            return [MISSING_LEVEL] * (len(self.values) - len(self.known) >= FEWEST_PEOPLE)
        labels, counts = np.unique(self.labels, return_counts=True)
        return labels[counts >= FEWEST_PEOPLE].tolist()

    def level_sets(self) -> Iterator[tuple[str, ...]]:
        """One side of each division of the levels: every division if they are few, or else each level alone."""
        levels = self.common_levels
        whole = bool(levels) and np.isin(self.labels, levels).all()
        largest = max(len(levels) // 2, 1) if len(levels) <= _MOST_LEVELS_TO_COMBINE else 1
        for size in range(1, largest + 1):
            for chosen in combinations(levels, size):
                mirrored = whole and 2 * size == len(levels) and levels[0] in chosen
                if not mirrored and np.count_nonzero(~np.isin(self.labels, chosen)) >= FEWEST_PEOPLE:
                    yield chosen

    def cuts(self, shares: Sequence[float]) -> list[float]:
        """The gaps between values that are nearest to these quantiles, with enough people between and beyond them."""
        below = np.flatnonzero(np.diff(self.known)) + 1
        below = below[(below >= FEWEST_PEOPLE) & (below <= len(self.known) - FEWEST_PEOPLE)]
        if not self.ordered or not len(below):
            return []
        nearest = (below[np.abs(below - share * len(self.known)).argmin()] for share in shares)
        return self._apart([float(self.known[at - 1 : at + 1].mean()) for at in nearest])

    def round_cuts(self, shares: Sequence[float]) -> list[float]:
        """Nearly the same cuts, fit to be shown: each is a round number that is no one's value, or many people's."""
        return self._apart([self._rounded(cut) for cut in self.cuts(shares)])

    def groups(self) -> dict[str, Mask]:
        """A number's quarters, at round cuts, and the common levels."""
        groups = {}
        if cuts := self.round_cuts(QUARTILES):
            shown = [number_label(cut) for cut in cuts]
            labels = [f"≤ {shown[0]}", *(f"> {low}, ≤ {high}" for low, high in pairwise(shown)), f"> {shown[-1]}"]
            for label, (low, high) in zip(labels, pairwise([-np.inf, *cuts, np.inf]), strict=True):
                groups[label] = (self.values > low) & (self.values <= high)
        return groups | {level: self.labels == level for level in self.common_levels}

    def _up_to(self, cut: float) -> int:
        return int(self.known.searchsorted(cut, "right"))

    def _apart(self, cuts: list[float]) -> list[float]:
        kept = [-np.inf]
        for cut in sorted(cuts):
            if self._up_to(kept[-1]) + FEWEST_PEOPLE <= self._up_to(cut) <= len(self.known) - FEWEST_PEOPLE:
                kept.append(cut)
        return kept[1:]

    def _rounded(self, cut: float) -> float:
        """Failing all else it is infinite, and divides no one."""
        size, below = len(self.known), self._up_to(cut)
        coarsest = math.ceil(math.log10(self.known[-1] - self.known[0]))
        for step in (unit * 10.0**power for power in range(coarsest, coarsest - 15, -1) for unit in (1, 0.5)):
            either_side = (float(number_label(step * whole(cut / step))) for whole in (math.floor, math.ceil))
            for near in sorted(either_side, key=lambda near: abs(self._up_to(near) - below)):
                up_to = self._up_to(near)
                close = abs(up_to - below) <= _SLACK * size and FEWEST_PEOPLE <= up_to <= size - FEWEST_PEOPLE
                if close and not 0 < up_to - self.known.searchsorted(near) < FEWEST_PEOPLE:
                    return near
        return np.inf


def covariates_in(rows: Rows, features: Sequence[Feature], names: Sequence[str] | None) -> dict[str, Covariate]:
    """The named covariates, or all the trial's."""
    seen, x = in_block(features, *SEEN), rows.matrix(SEEN)
    return {
        name: _covariate([seen[at] for at in positions], x[:, positions])
        for name, positions in chosen_variables(features, names).items()
    }


def _covariate(features: Sequence[Feature], columns: Matrix) -> Covariate:
    name = features[0].variable
    if features[0].kind == "level":
        return Covariate(name, columns.argmax(axis=1) * 1.0, [str(feature.level) for feature in features])
    return Covariate(name, np.where(columns[:, 1:].any(axis=1), np.nan, columns[:, 0]))
