"""What to read about each person of one source."""

from mroscar.study.base import Section
from mroscar.study.samples import Treatment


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
