"""Folds for choosing a penalty."""

import numpy as np
import pandas as pd

from mroscar.base.arrays import Codes

INNER_FOLDS = 5


def inner_folds(units: Codes, rng: np.random.Generator) -> Codes:
    """Folds for cross-validation that keep each unit's rows together."""
    unit, found = pd.factorize(units)
    return (rng.permutation(len(found)) % INNER_FOLDS)[unit]
