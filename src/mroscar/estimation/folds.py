"""Seeded folds: for cross-fitting, and for choosing a penalty."""

import zlib

import numpy as np
import pandas as pd

from mroscar.arrays import Codes
from mroscar.estimation.samples import Trial

INNER_FOLDS = 5


def stream(seed: int, *purpose: str | int) -> np.random.Generator:
    """Random numbers that depend on the seed and the purpose alone, not on what else has run."""
    return np.random.default_rng([seed, *(zlib.crc32(str(part).encode()) for part in purpose)])


def trial_folds(trial: Trial, folds: int, repeats: int, seed: int) -> Codes:
    """Each person's fold, a row a repeat. Whole units are dealt in turn, by arm and stratum."""
    _, first, unit = np.unique(trial.units, return_index=True, return_inverse=True)
    assigned = np.empty((repeats, len(first)), int)
    for repeat in range(repeats):
        shuffled = stream(seed, "folds", repeat).random(len(first))
        order = np.lexsort((shuffled, trial.stratum[first], trial.treated[first]))
        assigned[repeat, order] = np.arange(len(first)) % folds
    return assigned[:, unit]


def inner_folds(units: Codes, rng: np.random.Generator) -> Codes:
    """Folds for cross-validation that keep each unit's rows together."""
    unit, found = pd.factorize(units)
    return (rng.permutation(len(found)) % INNER_FOLDS)[unit]
