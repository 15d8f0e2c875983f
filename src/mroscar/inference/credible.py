"""An interval around the CATE that safe_oscar reports."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from mroscar.base.arrays import Vector
from mroscar.inference.regression import degrees_of_freedom
from mroscar.inference.stratified import average_effect
from mroscar.samples.matrices import Trial

CREDIBLE_WARNING = (
    "Credible intervals cover on average over people, and less often for those whose effect is far from the average."
)


def credible_intervals(effects: Vector, departure_sd: Vector, trial: Trial, psi: Vector, level: float) -> pd.DataFrame:
    """The average effect's error and that of each departure from it add up, as independent ones do."""
    se = np.hypot(departure_sd, average_effect(psi, trial, level).se)
    half, limit = stdtrit(degrees_of_freedom(trial.cluster), (1 + level) / 2) * se, trial.largest_effect
    lower, upper = np.clip([effects - half, effects + half], -limit, limit)
    return pd.DataFrame({"estimate": effects, "se": se, "lower": lower, "upper": upper})
