"""What inference needs of a fitted method: a few numbers a person."""

from dataclasses import dataclass

import numpy as np

from mroscar.base.arrays import Codes, Matrix, Vector
from mroscar.estimation.pseudo_outcomes import held_out_means, pseudo_outcome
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


@dataclass(frozen=True)
class Prognosis:
    """The outcome without treatment, by the fits that left the person out, averaged over the repeats."""

    control_prediction: Vector
    control_centile: Vector
    """Its place, from 0 to 1, among the same fit's predictions for the whole trial."""


def _centiles(values: Vector) -> Vector:
    values = np.round(values / (np.abs(values).max() or 1), 12)  # rounding noise must rank no one
    ordered = np.sort(values)
    return (ordered.searchsorted(values) + ordered.searchsorted(values, "right")) / (2 * len(values))


def prognosis(means: Matrix, folds: Codes) -> Prognosis:
    """`means` are indexed by [repeat, fold, arm, person].

    People are compared by centile. The level and the spread of a fold's predictions come from the other folds, so
    against theirs they run counter to its own outcomes, and groups of the raw predictions would have biased effects.
    """
    control = means[:, :, :1]
    centiles = np.apply_along_axis(_centiles, -1, control)
    return Prognosis(*(held_out_means(own, folds)[:, 0].mean(axis=0) for own in (control, centiles)))
