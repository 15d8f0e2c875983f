"""Outcome models from the external data. They never see the trial, so they are fitted once."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from mroscar.base.arrays import Matrix, Vector
from mroscar.base.seeds import stream
from mroscar.estimation.methods import CURVED, VARIANCE, VIEWS
from mroscar.estimation.options import Options
from mroscar.learners.any_learner import Model, fit_model
from mroscar.learners.boosting import Trees, boost
from mroscar.learners.clipping import Limits, limits_of
from mroscar.learners.names import Learner
from mroscar.samples.checks import borrowed_arms
from mroscar.samples.encoding import SHARED
from mroscar.samples.matrices import External, Rows


@dataclass(frozen=True)
class RiskModel:
    """The outcome's mean given Z, with curves and interactions, and its variance about that mean."""

    limits: Limits
    base: Model
    curves: Trees
    spread: Trees

    def predict(self, shared: Matrix) -> dict[str, Vector]:
        x = self.limits.clip(shared)
        straight = self.base.predict(x)
        mean = straight + self.curves.predict(np.column_stack([x, straight]))
        return {CURVED: mean, VARIANCE: self.spread.predict(np.column_stack([x, mean]))}


def _fit_risk(shared: Matrix, y: Vector, learner: Learner, rng: np.random.Generator) -> RiskModel:
    limits = limits_of(shared)
    x = limits.clip(shared)
    base = fit_model(learner, x, y, np.arange(len(y)), rng)
    straight = base.predict(x)
    curves = boost(with_base := np.column_stack([x, straight]), y - straight, rng)
    mean = straight + curves.predict(with_base)
    return RiskModel(limits, base, curves, boost(np.column_stack([x, mean]), (y - mean) ** 2, rng, positive=True))


@dataclass(frozen=True)
class ExternalModels:
    views: Collection[str]
    models: dict[tuple[bool, int], Model]
    """By whether the model sees V, and by arm."""
    risks: dict[int, RiskModel]

    def with_offsets(self, rows: Rows) -> Rows:
        offsets = {
            (view, arm): model.predict(rows.matrix(VIEWS[view]))
            for view in sorted(VIEWS.keys() & set(self.views))
            for (sees_v, arm), model in self.models.items()
            if sees_v == _sees_v(view)
        }
        for arm, risk in self.risks.items():
            offsets |= {(view, arm): values for view, values in risk.predict(rows.blocks[SHARED]).items()}
        return Rows(rows.blocks, offsets)


def _sees_v(view: str) -> bool:
    return len(VIEWS[view]) > 1


def fit_external(external: External, views: Collection[str], options: Options) -> ExternalModels:
    """For each arm with external rows: Y on Z, on Z and V, and with curves, as the views require."""
    fitted, learner = ExternalModels(views, {}, {}), options.learners.external
    for arm in borrowed_arms(external):
        people = np.flatnonzero((external.treated == arm) & ~np.isnan(external.outcome))
        shared, y = external.shared[people], external.outcome[people]
        for sees_v in sorted({_sees_v(view) for view in views if view in VIEWS}):
            x = np.hstack([shared, *([external.external_only[people]] if sees_v else [])])
            fitted.models[sees_v, arm] = fit_model(learner, x, y, people, stream(options.seed, "external", arm))
        if CURVED in views:
            fitted.risks[arm] = _fit_risk(shared, y, learner, stream(options.seed, "risk", arm))
    return fitted


def permuted(external: External, seed: int) -> External:
    """The negative control: outcomes shuffled within each arm, so that they carry no information."""
    outcome = external.outcome.copy()
    for arm in (0, 1):
        people = np.flatnonzero((external.treated == arm) & ~np.isnan(outcome))
        outcome[people] = stream(seed, "negative control", arm).permutation(outcome[people])
    return External(external.shared, external.external_only, external.treated, outcome)
