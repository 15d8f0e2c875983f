"""From held-out pseudo-outcomes to a CATE: a correction to the preliminary one, or a stack."""

from dataclasses import dataclass

import numpy as np

from mroscar.base.arrays import Codes, Matrix, Vector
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
from mroscar.estimation.stack import Stack, fit_stack
from mroscar.learners.any_learner import Model, fit_model
from mroscar.samples.matrices import Rows, Trial


def _preliminary(method: Method, means: ArmMeans) -> Matrix:
    """The CATEs that a correction starts from, indexed by [repeat, fold, person]."""
    effects = contrast(means[method.name])
    return effects if method.final_offset else np.zeros_like(effects)


def _own_fold(effects: Matrix, folds: Codes) -> Matrix:
    return held_out_means(effects[:, :, None], folds)[:, 0]


@dataclass(frozen=True)
class Correction:
    """The paper's final stage: for each repeat, a model of ψ less the preliminary CATE."""

    method: Method
    blocks: tuple[str, ...]
    models: list[Model]

    def predict(self, rows: Rows, means: ArmMeans) -> Matrix:
        """The CATE by each repeat, from preliminary CATEs averaged over its folds."""
        x = rows.matrix(self.blocks)
        return _preliminary(self.method, means).mean(axis=1) + np.array([model.predict(x) for model in self.models])


@dataclass(frozen=True)
class FinalStage:
    """One method's last step."""

    method: Method
    options: Options
    largest_effect: float
    pseudo_outcomes: Matrix
    stage: Correction | Stack

    def predict(self, rows: Rows, means: ArmMeans) -> Matrix:
        """The CATE by each repeat."""
        return np.clip(self.stage.predict(rows, means), -self.largest_effect, self.largest_effect)


def fit_final(method: Method, trial: Trial, rows: Rows, means: ArmMeans, folds: Codes, options: Options) -> FinalStage:
    psi = pseudo_outcome(trial, held_out_means(means[method.name], folds))
    stage: Correction | Stack
    if method.stacked:
        stage = fit_stack(method, trial, rows, means, folds, psi, options.seed)
    else:
        stage = Correction(method, blocks := method.final_stage_blocks(options.imputed_in_final), [])
        for repeat, rest in enumerate(psi - _own_fold(_preliminary(method, means), folds)):
            rng = stream(options.seed, "final", repeat)
            stage.models.append(fit_model(options.learners.final, rows.matrix(blocks), rest, trial.units, rng))
    return FinalStage(method, options, trial.largest_effect, psi, stage)


def _held_out_corrections(final: FinalStage, trial: Trial, x: Matrix, means: ArmMeans, folds: Codes) -> Matrix:
    effects, options = np.empty(folds.shape), final.options
    for repeat, by_fold in enumerate(_preliminary(final.method, means)):
        for fold, start in enumerate(by_fold):
            # The other folds' own preliminary CATEs have seen this fold, so the offset is this fold's.
            rest, rng = folds[repeat] != fold, stream(options.seed, "held out", repeat, fold)
            target = (final.pseudo_outcomes[repeat] - start)[rest]
            model = fit_model(options.learners.final, x[rest], target, trial.units[rest], rng)
            effects[repeat, ~rest] = start[~rest] + model.predict(x[~rest])
    return effects


def held_out_effects(final: FinalStage, trial: Trial, rows: Rows, means: ArmMeans, folds: Codes) -> Vector:
    """Each person's CATE from a final stage that also left them out, for evaluating the CATE.

    Predictions are centred within their fold, averaged over repeats, and put around the average effect.
    """
    if isinstance(final.stage, Stack):
        effects = final.stage.held_out(folds)
    else:
        effects = _held_out_corrections(final, trial, rows.matrix(final.stage.blocks), means, folds)
    departures = np.mean([centred_within(*own) for own in zip(effects, folds, strict=True)], axis=0)
    departures[np.abs(departures) < 1e-9 * final.pseudo_outcomes.std()] = 0  # rounding noise must rank no one
    return final.pseudo_outcomes.mean() + departures
