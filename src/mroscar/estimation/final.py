"""From held-out pseudo-outcomes to a CATE: a correction to the preliminary one, or a stack."""

from dataclasses import dataclass

import numpy as np

from mroscar.base.arrays import Codes, Mask, Matrix, Vector
from mroscar.base.seeds import stream
from mroscar.estimation.methods import Method
from mroscar.estimation.options import Options
from mroscar.estimation.pseudo_outcomes import (
    ArmMeans,
    centred_within,
    contrast,
    held_out_means,
    pseudo_outcome,
)
from mroscar.estimation.stacking import convex_weights
from mroscar.learners.any_learner import Model, fit_model
from mroscar.samples.matrices import Rows, Trial


def _preliminary(method: Method, means: ArmMeans) -> Matrix:
    """The CATEs that the final stage starts from, indexed by [repeat, fold, candidate, person]."""
    effects = np.stack([contrast(means[calibration.name]) for calibration in method.calibrations], axis=2)
    return effects if method.final_offset else np.zeros_like(effects)


@dataclass(frozen=True)
class Correction:
    model: Model

    def predict(self, x: Matrix, preliminary: Matrix) -> Vector:
        return preliminary[0] + self.model.predict(x)


@dataclass(frozen=True)
class Stack:
    """The average effect, plus a weighted sum of the candidates' departures from their own averages."""

    weights: Vector
    """The constant's, then each candidate's."""
    intercept: float

    def predict(self, x: Matrix, preliminary: Matrix) -> Vector:
        return self.intercept + self.weights[1:] @ preliminary


def _stack_weights(own: Matrix, psi: Vector, folds: Codes, people: Mask | slice) -> Vector:
    centred = np.array([np.zeros(len(psi)), *(centred_within(effects, folds) for effects in own)])
    return convex_weights(centred.T[people], (psi - psi[people].mean())[people])


@dataclass(frozen=True)
class FinalStage:
    """One method's last step, for each repeat."""

    method: Method
    options: Options
    binary: bool
    pseudo_outcomes: Matrix
    stages: list[Correction | Stack]

    def matrix(self, rows: Rows) -> Matrix:
        return rows.matrix(self.method.final_stage_blocks(self.options.imputed_in_final))

    def predict(self, rows: Rows, means: ArmMeans) -> Matrix:
        """The CATE by each repeat, from preliminary CATEs averaged over its folds."""
        x, preliminary = self.matrix(rows), _preliminary(self.method, means).mean(axis=1)
        effects = np.array([stage.predict(x, start) for stage, start in zip(self.stages, preliminary, strict=True)])
        return np.clip(effects, -1, 1) if self.binary else effects


def fit_final(method: Method, trial: Trial, rows: Rows, means: ArmMeans, folds: Codes, options: Options) -> FinalStage:
    psi = pseudo_outcome(trial, held_out_means(means[method.name], folds))
    preliminary = _preliminary(method, means)
    final = FinalStage(method, options, trial.binary, psi, [])
    for repeat, own in enumerate(held_out_means(preliminary, folds)):
        if method.stacked:
            weights = _stack_weights(own, psi[repeat], folds[repeat], slice(None))
            centre = weights[1:] @ preliminary[repeat].mean(axis=(0, 2))
            final.stages.append(Stack(weights, psi[repeat].mean() - centre))
        else:
            rng = stream(options.seed, "final", repeat)
            model = fit_model(options.learners.final, final.matrix(rows), psi[repeat] - own[0], trial.units, rng)
            final.stages.append(Correction(model))
    return final


def held_out_effects(final: FinalStage, trial: Trial, rows: Rows, means: ArmMeans, folds: Codes) -> Vector:
    """Each person's CATE from a final stage that also left them out, for evaluating the CATE.

    Predictions are centred within their fold, averaged over repeats, and put around the average effect.
    """
    x, options, preliminary = final.matrix(rows), final.options, _preliminary(final.method, means)
    effects = np.empty(folds.shape)
    for repeat, own in enumerate(held_out_means(preliminary, folds)):
        psi = final.pseudo_outcomes[repeat]
        for fold, start in enumerate(preliminary[repeat]):
            rest = folds[repeat] != fold
            stage: Correction | Stack
            if final.method.stacked:
                stage = Stack(_stack_weights(own, psi, folds[repeat], rest), 0.0)
            else:
                # The other folds' own preliminary CATEs have seen this fold, so the offset is this fold's.
                rng = stream(options.seed, "held out", repeat, fold)
                stage = Correction(
                    fit_model(options.learners.final, x[rest], (psi - start[0])[rest], trial.units[rest], rng)
                )
            effects[repeat, ~rest] = stage.predict(x[~rest], start[:, ~rest])
        effects[repeat] = centred_within(effects[repeat], folds[repeat])
    departures = effects.mean(axis=0)
    departures[np.abs(departures) < 1e-9 * final.pseudo_outcomes.std()] = 0  # rounding noise must rank no one
    return final.pseudo_outcomes.mean() + departures
