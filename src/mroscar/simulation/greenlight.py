"""A design like Greenlight Plus: the demo's children, a weak signal, and external controls only."""

import numpy as np
import pandas as pd

from mroscar.examples.population import SITES, children
from mroscar.simulation.replicate import PROPENSITY, SimulatedStudy
from mroscar.study.designs import GreenlightDesign

_SHARED = ["site", "sex", "race", "language", "wflz_baseline"]
_TRIAL_ONLY = ["birth_weight", "education", "income", "food_insecure", "health_literacy"]
_EHR_SITE_SHARES = (0.70, 0.27, 0.03)
_MEASUREMENT_SD = 0.2


def greenlight_study(design: GreenlightDesign, rng: np.random.Generator) -> SimulatedStudy:
    def people(site: np.ndarray, in_trial: bool) -> pd.DataFrame:
        table = children(site, in_trial, rng, heterogeneity=0 if design.constant else 1)
        arm = (rng.random(len(site)) < PROPENSITY * in_trial) * 1
        outcome = table["wflz_24m"] + arm * table["effect"] + rng.normal(0, _MEASUREMENT_SD, len(site))
        return table.assign(a=arm, y=outcome, tau=table["effect"], tau_full=table["effect"])

    def participants(size: int) -> pd.DataFrame:
        return people(rng.integers(len(SITES), size=size), True)

    external = people(rng.choice(3, design.external_size, p=_EHR_SITE_SHARES), False)
    if design.corrupted:
        columns = pd.get_dummies(external[_SHARED], dtype=float).to_numpy()
        external["y"] += columns @ rng.normal(0, 0.5, columns.shape[1])
    return SimulatedStudy(
        participants(design.size),
        external[[*_SHARED, "insured", "a", "y"]],
        _TRIAL_ONLY,
        _SHARED,
        ["insured"],
        participants,
        modifiers=["food_insecure", "language", "sex", "wflz_baseline"],
        subgroups=["food_insecure", "language", "sex"],
        linear=True,
    )
