"""What inference needs of a fitted method: a few numbers a person."""

from dataclasses import dataclass

import numpy as np

from mroscar.base.arrays import Matrix, Vector
from mroscar.estimation.pseudo_outcomes import pseudo_outcome
from mroscar.samples.matrices import Trial


@dataclass(frozen=True)
class HeldOut:
    """Averaged over the repeats, none of which used the person's own outcome for their prediction."""

    pseudo_outcome: Vector
    residual: Vector
    """The outcome less the prediction for the person's own arm."""


def held_out(trial: Trial, means: Matrix) -> HeldOut:
    """`means` are held-out arm means, indexed by [repeat, arm, person]."""
    average = means.mean(axis=0)
    return HeldOut(pseudo_outcome(trial, average), trial.outcome - np.where(trial.treated, average[1], average[0]))
