"""Seeded folds for cross-fitting."""

import numpy as np

from mroscar.base.arrays import Codes
from mroscar.base.seeds import stream
from mroscar.samples.matrices import Trial


def trial_folds(trial: Trial, folds: int, repeats: int, seed: int) -> Codes:
    """Each person's fold, a row a repeat. Whole units are dealt in turn, by arm and stratum."""
    _, first, unit = np.unique(trial.units, return_index=True, return_inverse=True)
    assigned = np.empty((repeats, len(first)), int)
    for repeat in range(repeats):
        shuffled = stream(seed, "folds", repeat).random(len(first))
        order = np.lexsort((shuffled, trial.stratum[first], trial.treated[first]))
        assigned[repeat, order] = np.arange(len(first)) % folds
    return assigned[:, unit]
