"""What to read about each person of one source."""

from mroscar.study.base import Section
from mroscar.study.files import JoinedTables
from mroscar.study.sources import Covariates, Treatment


class Variables(Section):
    """The part of a study that decides how a table of people is read."""

    id: str | None = None
    treatment: Treatment | None = None
    outcome: str | None = None
    event: list[str] = []
    indicator: str | None = None
    """With one, the outcome is a time, and this column says whether it ended in the event."""
    covariates: list[str] = []
    masked: list[str] = []
    """Covariates that the table may or may not have."""
    categorical: list[str] = []
    strata: list[str] = []
    cluster: str | None = None
    propensity: str | None = None

    def required(self) -> list[str]:
        arm = self.treatment.column if self.treatment else None
        single = [self.id, arm, self.outcome, self.indicator, self.cluster, self.propensity]
        return [*filter(None, single), *self.covariates, *self.strata]

    def names_by_column(self) -> dict[str, str]:
        """The study's name for each column of a table of people, its id aside."""
        arm, strata = self.treatment and self.treatment.column, ", ".join(self.strata)
        roles = {"treated": arm, "outcome": self.outcome, "event": self.indicator, "stratum": strata}
        roles |= {"cluster": self.cluster, "propensity": self.propensity}
        roles |= {f"x_{name}": name for name in (*self.covariates, *self.masked)}
        return {column: name for column, name in roles.items() if name}


class SampleSettings(Section):
    """The part of a study that validation uses."""

    trial: Variables
    external: Variables
    trial_table: JoinedTables | None
    external_table: JoinedTables | None
    outcome: str
    covariates: Covariates
    propensity: float | dict[str, float] | None
    horizon: float | None = None
    estimand: str = "rmst"
    kept_apart: dict[str, list[str]] = {}
    """By covariate, the study's labels that differ only by case."""
