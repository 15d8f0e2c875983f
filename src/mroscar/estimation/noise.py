"""The outcome's noise as the Bayesian candidate takes it: unequal between people, shared in a cluster, and tamed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mroscar.base.arrays import Matrix, Vector
from mroscar.estimation.methods import VARIANCE
from mroscar.estimation.offsets import scores
from mroscar.samples.matrices import Rows, Trial

_POWERS = np.linspace(0, 1, 5)
_FAR = 3.5  # SDs: a residual counts for no more than this


@dataclass(frozen=True)
class Noise:
    trial: Trial
    precision: Vector
    residual: Vector

    def whitened(self, data: Matrix) -> Matrix:
        """Rows whose noise is independent, with variance one."""
        root = np.sqrt(self.precision)
        return _unclustered(data * root[:, None], self.residual * root, self.trial)


def noise_of(trial: Trial, rows: Rows, residual: Vector) -> Noise:
    """A person's variance follows the external one, to the power that fits the trial's held-out residuals best."""
    variances = scores([VARIANCE], rows)[0].sum(axis=1)
    log = np.log(variances) if variances.min() > 0 else np.zeros(len(rows))
    candidates = np.exp(-np.outer(_POWERS, log - log.mean()))
    weights = candidates[np.round(candidates @ residual**2 / (residual @ residual or 1), 9).argmin()]
    kept = residual
    for _ in range(0 if trial.binary else 3):
        limit = _FAR * np.sqrt(np.mean(weights * kept**2) / weights)
        kept = np.clip(kept, -limit, limit)
    return Noise(trial, weights / (max(np.mean(weights * kept**2), 1e-6 * trial.outcome.var()) or 1), kept)


def _unclustered(data: Matrix, residual: Vector, trial: Trial) -> Matrix:
    """Rows less the part of their cluster's mean that a random intercept explains. Residuals have variance one."""
    if trial.cluster is None:
        return data
    copy = pd.Series(trial.place).groupby(trial.place).cumcount().to_numpy()  # a bootstrap's copies are independent
    _, unit, sizes = np.unique(trial.cluster * (copy.max() + 1) + copy, return_inverse=True, return_counts=True)
    products = np.sum(np.bincount(unit, residual) ** 2) - residual @ residual
    correlation = np.clip(products / max(sizes @ (sizes - 1), 1), 0, 0.95)
    part = 1 - np.sqrt((1 - correlation) / (1 + (sizes - 1) * correlation))
    sums = np.zeros((len(sizes), data.shape[1]))
    np.add.at(sums, unit, data)
    return np.asarray((data - (sums * (part / sizes)[:, None])[unit]) / np.sqrt(1 - correlation))
