"""The settings of estimation, inference and the report."""

from typing import Literal

from pydantic import Field

from mroscar.study.base import Section, Text, Texts
from mroscar.study.files import TableFiles

MethodName = Literal["racer", "sr_oscar", "sr_oscar_shared", "r_oscar", "mr_oscar", "safe_oscar"]
LearnerName = Literal["lasso", "ridge", "elastic_net", "random_forest", "gradient_boosting"]


class StageLearners(Section):
    """The learner of each stage."""

    imputation: LearnerName = "lasso"
    """V from Z."""
    external: LearnerName = "lasso"
    """The outcome in the external data."""
    calibration: LearnerName = "lasso"
    """The outcome in the trial, less any external prediction."""
    final: LearnerName = "lasso"
    """The pseudo-outcome, less the preliminary CATE."""


class Estimation(Section):
    """How the models are fitted."""

    folds: int = Field(5, ge=2, le=20)
    """Cross-fitting folds, a job each."""
    repeats: int = Field(3, ge=1, le=100)
    """Splits into folds. Estimates are averaged over them."""
    seed: int = Field(0, ge=0, lt=2**32)
    """Fixes every random choice."""
    learners: StageLearners = StageLearners()
    """The learner of each stage."""
    imputed_in_final: bool = False
    """Let mr_oscar's final stage see the imputed V, as in section 5 of the paper."""


class Inference(Section):
    """Intervals and tests."""

    modifiers: Texts | None = None
    """Prespecified covariates of the projection, the drivers and the rule; all the trial's otherwise."""
    subgroups: Texts = []
    """Covariates whose levels are prespecified subgroups. Numeric ones split at the median."""
    least_worthwhile_effect: float = Field(0.0, ge=0)
    """The benefit that makes treatment worth it, for the rule of whom to treat. In the outcome's units."""
    level: float = Field(0.95, ge=0.5, lt=1)
    """The confidence level."""
    quantiles: int = Field(4, ge=2, le=10)
    """Groups of predicted benefit."""
    bootstrap: int = Field(0, ge=0, le=10_000)
    """Replicates of the bootstrap that refits every trial stage; 0 for none."""
    bootstrap_per_job: int = Field(25, ge=1)
    """Replicates in each job. It changes no result."""
    score: TableFiles | None = None
    """New people or profiles to estimate effects for."""
    score_id: Text | None = None
    """That table's identifier column; the row number otherwise."""


class Arms(Section):
    """What the report calls the arms."""

    treated: Text | None = None
    """The treated arm's name."""
    control: Text | None = None
    """The control arm's name."""


class Report(Section):
    """What the report says, and what it withholds."""

    title: Text | None = None
    """The heading; the study's name otherwise."""
    description: Text | None = None
    """A paragraph under the heading, such as where the data come from."""
    synthetic: bool = False
    """Mark the page and every figure as showing synthetic data."""
    primary: MethodName | None = None
    """The method that gives the answer: safe_oscar if it ran, else mr_oscar, else the last listed."""
    labels: dict[Text, Text] = {}
    """A column's name, or a level's: what the report calls it."""
    arms: Arms = Arms()
    """The arms' names. Otherwise they are their labels, or treatment and control if those are bare codes."""
    order: dict[Text, Texts] = {}
    """A covariate: its levels, in the order to show them."""
    min_count: int = Field(11, ge=0)
    """Counts from 1 to one less than this are withheld."""
    show_scores: bool = False
    """List the rows of inference.score, with their ids. Only for made-up profiles, never for real people."""
