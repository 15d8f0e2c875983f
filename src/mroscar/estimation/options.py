"""The choices that apply to every method."""

from dataclasses import dataclass, field

from mroscar.learners.names import Learner


@dataclass(frozen=True)
class Learners:
    imputation: Learner = "lasso"
    external: Learner = "lasso"
    calibration: Learner = "lasso"
    final: Learner = "lasso"


@dataclass(frozen=True)
class Options:
    folds: int = 5
    repeats: int = 3
    seed: int = 0
    learners: Learners = field(default_factory=Learners)
    imputed_in_final: bool = False
