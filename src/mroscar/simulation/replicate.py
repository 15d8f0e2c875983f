"""One simulated study, and the methods fitted to it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mroscar.base.arrays import Matrix
from mroscar.estimation.fitting import Borrowed, TrialFit, borrow, fit_trial
from mroscar.estimation.options import Learners, Options
from mroscar.estimation.timed_samples import uncensored
from mroscar.samples.encoding import EXTERNAL_ONLY, SHARED, TRIAL_ONLY, Feature, encode, in_block, learn_features
from mroscar.samples.follow_up import Horizon
from mroscar.samples.matrices import External, encode_rows, make_external, make_trial

PROPENSITY = 0.5


@dataclass(frozen=True)
class SimulatedStudy:
    """Tables have the outcome `y`, the arm `a` and the covariates.

    The trial's also has two truths: `tau`, the CATE given the trial's covariates, and `tau_full`, given V as well.
    """

    trial: pd.DataFrame
    external: pd.DataFrame
    trial_only: list[str]
    shared: list[str]
    external_only: list[str]
    population: Callable[[int], pd.DataFrame]
    """Draws more people like the trial's."""
    modifiers: list[str] | None = None
    subgroups: list[str] = field(default_factory=list)
    learners: Learners | None = None
    imputation_risk: float | None = None
    """The closed form of E‖V − g(Z)‖² in the trial, for the external data's true g."""
    cluster: str | None = None
    horizon: Horizon | None = None
    """With one, `y` says whether `time` ended in the event."""
    linear: bool = False
    """The CATE is linear in the trial's covariates, and so is its own projection on them."""
    narrow_population: Callable[[int], pd.DataFrame] | None = None
    """A faster `population`, with only `tau`, the modifiers and the subgroups."""

    @property
    def blocks(self) -> Mapping[str, list[str]]:
        return {TRIAL_ONLY: self.trial_only, SHARED: self.shared, EXTERNAL_ONLY: self.external_only}


@dataclass(frozen=True)
class Fitted:
    features: list[Feature]
    external: External
    borrowed: Borrowed
    stages: TrialFit
    options: Options


def _uncensored(table: pd.DataFrame, x: Matrix, horizon: Horizon) -> pd.DataFrame:
    return table.assign(y=uncensored(table.assign(event=table["y"], treated=table["a"]), x, horizon)["outcome"])


def fit_methods(study: SimulatedStudy, methods: Sequence[str], options: Options) -> Fitted:
    """All on the same data and folds, so that their results are paired."""
    options = replace(options, learners=study.learners or options.learners)
    people, others = study.trial, study.external
    features = learn_features(people, others, study.blocks)
    if study.horizon:
        people, others = (
            _uncensored(table, encode(table, in_block(features, *blocks)), study.horizon)
            for table, blocks in ((people, (TRIAL_ONLY, SHARED)), (others, (SHARED, EXTERNAL_ONLY)))
        )
    trial, rows = make_trial(
        encode_rows(people, features),
        people["y"].to_numpy(float),
        people["a"].to_numpy() == 1,
        np.full(len(people), PROPENSITY),
        cluster=people[study.cluster] if study.cluster else None,
    )
    external = make_external(others, features, others["y"].to_numpy(float), others["a"].to_numpy() == 1)
    borrowed = borrow(methods, external, features, options)
    return Fitted(features, external, borrowed, fit_trial(methods, trial, borrowed.extend(rows), options), options)
