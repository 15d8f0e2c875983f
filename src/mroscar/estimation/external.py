"""Outcome models from the external data. They never see the trial, so they are fitted once."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from mroscar.base.seeds import stream
from mroscar.estimation.methods import VIEWS
from mroscar.estimation.options import Options
from mroscar.learners.any_learner import Model, fit_model
from mroscar.samples.checks import borrowed_arms
from mroscar.samples.matrices import External, Rows


@dataclass(frozen=True)
class ExternalModels:
    views: Collection[str]
    models: dict[tuple[bool, int], Model]
    """By whether the model sees V, and by arm."""

    def with_offsets(self, rows: Rows) -> Rows:
        offsets = {
            (view, arm): model.predict(rows.matrix(VIEWS[view]))
            for view in sorted(self.views)
            for (sees_v, arm), model in self.models.items()
            if sees_v == _sees_v(view)
        }
        return Rows(rows.blocks, offsets)


def _sees_v(view: str) -> bool:
    return len(VIEWS[view]) > 1


def fit_external(external: External, views: Collection[str], options: Options) -> ExternalModels:
    """For each arm with external rows: Y on Z, or on Z and V, or both, as the views require."""
    models = {}
    for arm in borrowed_arms(external):
        people = np.flatnonzero((external.treated == arm) & ~np.isnan(external.outcome))
        for sees_v in sorted(set(map(_sees_v, views))):
            x = np.hstack([external.shared[people], *([external.external_only[people]] if sees_v else [])])
            rng = stream(options.seed, "external", arm)
            models[sees_v, arm] = fit_model(options.learners.external, x, external.outcome[people], people, rng)
    return ExternalModels(views, models)


def permuted(external: External, seed: int) -> External:
    """The negative control: outcomes shuffled within each arm, so that they carry no information."""
    outcome = external.outcome.copy()
    for arm in (0, 1):
        people = np.flatnonzero((external.treated == arm) & ~np.isnan(outcome))
        outcome[people] = stream(seed, "negative control", arm).permutation(outcome[people])
    return External(external.shared, external.external_only, external.treated, outcome)
