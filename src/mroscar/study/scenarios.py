"""The settings for planning a trial from an EHR table."""

from typing import Literal, Self

from pydantic import Field, model_validator

from mroscar.base.terms import timing_problem
from mroscar.study.analysis import Estimation
from mroscar.study.base import FolderName, Section, Text, Texts
from mroscar.study.files import TableFiles

Pattern = Literal["constant", "linear", "subgroup"]

METRICS = {
    "ate_width": "The width of the average effect's 95% interval",
    "ate_power": "The power to detect the average effect",
    "cate_width": "The mean width of the projection's 95% intervals",
    "heterogeneity_power": "The power of the test that the effect varies with the modifier",
    "cate_rmse": "The RMSE of the CATEs",
}
COMPLETE = {"complete_share": "The share of the table that has the outcome and every covariate, and so is used."}


class Scenarios(Section):
    """The trials to simulate. config/planning.yaml describes each key."""

    outcome: Text
    time: Text | None = None
    horizon: float | None = Field(None, gt=0)
    estimand: Literal["rmst", "risk"] = "rmst"
    event: Texts = []
    shared: Texts = Field(min_length=1)
    external_only: Texts = []
    categorical: Texts = []
    effect: float
    sizes: list[int] = Field([250, 500, 1000], min_length=1)
    patterns: list[Pattern] = Field(["constant", "linear", "subgroup"], min_length=1)
    modifier: Text | None = None
    method: Literal["sr_oscar", "mr_oscar", "safe_oscar"] = "safe_oscar"
    propensity: float = Field(0.5, ge=0.1, le=0.9)
    replicates: int = Field(100, ge=2)
    estimation: Estimation = Estimation()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if problem := timing_problem(
            self.outcome, self.time, self.horizon, self.estimand != "rmst" or bool(self.event)
        ):
            raise ValueError(problem)
        names = [self.outcome, *filter(None, [self.time]), *self.shared, *self.external_only]
        if len(set(names)) < len(names):
            raise ValueError("a column can be the outcome, shared or external-only, once")
        if self.modifier and self.modifier not in self.shared:
            raise ValueError(f'the modifier "{self.modifier}" must be a shared covariate')
        return self


class Planning(Scenarios):
    name: FolderName
    table: TableFiles
    synthetic: bool = False
