"""What a study's intervals should cover, worked out in the population that its trial was drawn from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mroscar.base.arrays import Mask, Vector
from mroscar.estimation.methods import SEEN
from mroscar.inference.projection import Design
from mroscar.inference.subgroups import Subgroups
from mroscar.samples.encoding import Feature, encode, in_block


@dataclass(frozen=True)
class Truths:
    """Both tables have `tau`. The participants are in the fitted trial's order."""

    population: pd.DataFrame
    participants: pd.DataFrame
    features: Sequence[Feature]

    def average(self) -> float:
        return float(self.population["tau"].mean())

    def subgroups(self, subgroups: Subgroups) -> Vector:
        groups = zip(subgroups.terms["variable"], subgroups.members.T == 1, strict=True)
        tau = self.population["tau"].to_numpy()
        return np.array([tau[self._like(variable, members)].mean() for variable, members in groups])

    def _like(self, variable: str, members: Mask) -> Mask:
        """The people with the members' label, or on their side of the cut."""
        own, everyone = self.participants[variable], self.population[variable]
        if not pd.api.types.is_numeric_dtype(own) or own.nunique() <= 2:
            return everyone.isin(own[members].unique()).to_numpy()
        inside, outside = own[members].max(), own[~members].max()
        return (everyone <= inside if inside < outside else everyone > outside).to_numpy()

    def slopes(self, design: Design) -> Vector:
        """The CATE's projection. A label that no participant has is no part of it, and nor are those who have it."""
        seen = in_block(self.features, *SEEN)
        features = [seen[at] for at in design.columns]
        known = np.ones(len(self.population), bool)
        for name in {feature.variable for feature in features if feature.kind == "level"}:
            known &= self.population[name].isin(self.participants[name].unique()).to_numpy()
        x = np.column_stack([np.ones(len(known)), encode(self.population, features, lenient=True)])
        return np.linalg.lstsq(x[known], self.population["tau"].to_numpy()[known])[0]
