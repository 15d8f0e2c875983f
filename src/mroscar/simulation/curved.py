"""The design of Wu and Yang (2022): a curved effect, and external data confounded by a hidden variable."""

import numpy as np
import pandas as pd

from mroscar.base.arrays import Vector
from mroscar.simulation.replicate import PROPENSITY, SimulatedStudy
from mroscar.study.designs import CurvedDesign

_EXTERNAL = 2000


def curved_study(design: CurvedDesign, rng: np.random.Generator) -> SimulatedStudy:
    def people(x: Vector, hidden: Vector, arm: Vector) -> pd.DataFrame:
        tau = 1 + 2 * x + 0.75 * x**2
        y = 1 + x + x**2 / 2 + hidden + arm * tau + rng.normal(0, 0.5, len(x))
        return pd.DataFrame({"x": x, "a": arm, "y": y, "tau": tau, "tau_full": tau})

    def participants(size: int) -> pd.DataFrame:
        return people(rng.uniform(-1, 1, size), rng.normal(size=size), (rng.random(size) < PROPENSITY) * 1)

    arm, (x, noise) = rng.integers(2, size=_EXTERNAL), rng.normal(size=(2, _EXTERNAL))
    external = people(x, (arm - 0.5) * x + np.sqrt(0.75) * noise, arm)[["x", "a", "y"]]
    return SimulatedStudy(participants(design.size), external, [], ["x"], [], participants, subgroups=["x"])
