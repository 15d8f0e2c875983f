"""The average effect within prespecified subgroups, and whether it differs between them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mroscar.base.arrays import Mask, Matrix, Vector
from mroscar.base.errors import quoted
from mroscar.base.labels import number_label
from mroscar.estimation.methods import SEEN
from mroscar.inference.heterogeneity import heterogeneity_test
from mroscar.inference.projection import UNITS_PER_COEFFICIENT, chosen_variables
from mroscar.inference.regression import group_means
from mroscar.samples.encoding import Feature, in_block
from mroscar.samples.matrices import Rows, Trial

FEWEST_UNITS = 5


@dataclass(frozen=True)
class Subgroups:
    terms: pd.DataFrame
    members: Matrix
    notes: list[str]

    def effects(self, trial: Trial, psi: Vector, level: float) -> pd.DataFrame:
        """The band holds for all the subgroups at once, though they overlap."""
        return pd.concat([self.terms, group_means(psi, self.members, trial.cluster, trial.binary).table(level)], axis=1)

    def mean_cates(self, cate: Vector) -> Vector:
        return cate @ self.members / self.members.sum(axis=0)

    def interactions(self, trial: Trial, psi: Vector) -> pd.DataFrame:
        """For each covariate, the test that its subgroups share one effect. It needs two, and enough units."""
        rows: list[tuple] = []
        for name, own in self.terms.groupby("variable", sort=False):
            members = self.members[:, own.index]
            people = np.flatnonzero(members.any(axis=1))
            if 1 < len(own) <= len(np.unique(trial.units[people])) / UNITS_PER_COEFFICIENT:
                design = np.column_stack([np.ones(len(people)), members[people, 1:]])
                test = heterogeneity_test(design, psi[people], trial.take(people))
                rows.append((name, test.statistic, test.df, test.p_value))
        kinds = {"variable": "str", "statistic": float, "df": int, "p_value": float}
        return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def estimable(trial: Trial, group: Mask) -> bool:
    return len(np.unique(trial.units[group])) >= FEWEST_UNITS and len(np.unique(trial.treated[group])) == 2


def split_number(values: Vector) -> dict[str, Mask]:
    """Its two values if it has two, and otherwise its halves."""
    if len(distinct := np.unique(values)) <= 2:
        return {number_label(value): values == value for value in distinct}
    cut = min(np.median(values), distinct[-2])
    low, roundings = values <= cut, (float(f"{cut:.{digits}g}") for digits in range(4, 18))
    shown = number_label(next(near for near in roundings if ((values <= near) == low).all()))
    return {f"≤ {shown}": low, f"> {shown}": ~low}


def subgroups_of(trial: Trial, rows: Rows, features: Sequence[Feature], names: Sequence[str]) -> Subgroups:
    seen, x = in_block(features, *SEEN), rows.matrix(SEEN)
    terms, members, too_small = [], [], []
    for name, positions in chosen_variables(features, names).items():
        groups = {str(seen[at].level): x[:, at] == 1 for at in positions if seen[at].level}
        if seen[positions[0]].kind == "number":
            known = ~np.any([np.zeros(len(x), bool), *groups.values()], axis=0)
            values = np.where(known, x[:, positions[0]], np.median(x[known, positions[0]]))
            groups = {label: group & known for label, group in split_number(values).items()} | groups
        for label, group in groups.items():
            if estimable(trial, group):
                terms.append((name, label, int(group.sum())))
                members.append(group)
            elif group.any():
                too_small.append(name)
    note = f"A subgroup that is too small, or has one arm only, has no estimate: {quoted(dict.fromkeys(too_small))}."
    table = pd.DataFrame(terms, columns=["variable", "level", "people"]).astype(
        {"variable": "str", "level": "str", "people": int}
    )
    return Subgroups(table, np.array(members, float).reshape(-1, len(x)).T, [note] * bool(too_small))
