"""Convex weights."""

import numpy as np
from scipy.optimize import nnls

from mroscar.base.arrays import Matrix, Vector


def convex_weights(predictions: Matrix, target: Vector) -> Vector:
    """The weights, non-negative and summing to one, with the least squared error. A column a candidate.

    With errors E, the minimum of |Ew|² + (1 − Σw)² over w ≥ 0 is a multiple of the answer. Of identical
    candidates, the first takes the weight.
    """
    errors = predictions - target[:, None]
    errors /= np.linalg.norm(errors, axis=0).min() or 1
    distinct = [
        at for at in range(errors.shape[1]) if (np.abs(errors[:, :at] - errors[:, [at]]).max(axis=0) > 1e-9).all()
    ]
    weights = np.zeros(errors.shape[1])
    system = np.vstack([errors[:, distinct], np.ones(len(distinct))])
    weights[distinct] = nnls(system, np.append(np.zeros(len(target)), 1))[0]
    return weights / weights.sum()
