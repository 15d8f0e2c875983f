"""V̂ = ĝ(Z), learned in the external data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mroscar.base.arrays import Matrix
from mroscar.base.seeds import stream
from mroscar.estimation.options import Options
from mroscar.learners.any_learner import Model, fit_models, fit_probability
from mroscar.samples.encoding import EXTERNAL_ONLY, Feature, by_variable, implied_levels, in_block
from mroscar.samples.matrices import External


@dataclass(frozen=True)
class Imputer:
    features: Sequence[Feature]
    models: dict[int, Model]
    """By position in `features`. The first level of a binary category has none: it is what the second leaves."""
    two_values: dict[int, tuple[float, float]]
    """For the features that are modelled as a probability, the values that 0 and 1 stand for."""

    def predict(self, shared: Matrix) -> Matrix:
        return self._assemble({at: model.predict(shared) for at, model in self.models.items()}, len(shared))

    def held_out(self, size: int) -> Matrix:
        return self._assemble({at: model.held_out for at, model in self.models.items()}, size)

    def _assemble(self, predictions: dict[int, np.ndarray], size: int) -> Matrix:
        imputed = np.empty((size, len(self.features)))
        for at, values in predictions.items():
            low, high = self.two_values.get(at, (0, 1))
            imputed[:, at] = low + (high - low) * values
        for positions in by_variable(self.features).values():
            if positions[0] not in predictions:
                imputed[:, positions[0]] = 1 - imputed[:, positions[1]]
            elif self.features[positions[0]].kind == "level":
                imputed[:, positions] /= np.maximum(imputed[:, positions].sum(axis=1, keepdims=True), 1e-12)
        return imputed


def fit_imputation(external: External, features: Sequence[Feature], options: Options) -> Imputer:
    """A logistic lasso for each column of V with two values, and a lasso for each of the others."""
    own, v = in_block(features, EXTERNAL_ONLY), external.external_only
    learner, people = options.learners.imputation, np.arange(len(v))
    low, high = v.min(axis=0), v.max(axis=0)
    binary = ((v == low) | (v == high)).all(axis=0) & (low < high)
    models: dict[int, Model] = {}
    if len(numeric := np.flatnonzero(~binary)):
        fitted = fit_models(learner, external.shared, v[:, numeric], people, stream(options.seed, "imputation"))
        models |= dict(zip(numeric.tolist(), fitted, strict=True))
    two_values = {at: (low[at], high[at]) for at in np.flatnonzero(binary).tolist()}
    for at in sorted(set(two_values) - implied_levels(own)):
        is_high = (v[:, at] == high[at]).astype(float)
        models[at] = fit_probability(learner, external.shared, is_high, people, stream(options.seed, "imputation"))
    return Imputer(own, models, two_values)
