"""What to read about each person of one source."""

from mroscar.study.base import Section
from mroscar.study.files import TableFiles
from mroscar.study.sources import Covariates, Treatment


class Variables(Section):
    """The part of a study that decides how a table of people is read."""

    id: str | None = None
    treatment: Treatment | None = None
    outcome: str | None = None
    event: list[str] = []
    covariates: list[str] = []
    masked: list[str] = []
    """Covariates that the table may or may not have."""
    categorical: list[str] = []
    strata: list[str] = []
    cluster: str | None = None
    propensity: str | None = None

    def required(self) -> list[str]:
        arm = self.treatment.column if self.treatment else None
        single = [self.id, arm, self.outcome, self.cluster, self.propensity]
        return [*filter(None, single), *self.covariates, *self.strata]


class SampleSettings(Section):
    """The part of a study that validation uses."""

    trial: Variables
    external: Variables
    trial_table: TableFiles | None
    external_table: TableFiles | None
    outcome: str
    covariates: Covariates
    propensity: float | dict[str, float] | None
