"""The whole study file, and the checks that span its sections."""

from collections import Counter
from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from mroscar.base.errors import suggestion
from mroscar.base.labels import alike, label_key
from mroscar.base.terms import WITHOUT_EXTERNAL
from mroscar.study.analysis import Estimation, Inference, MethodName, Report
from mroscar.study.base import FolderName, Section, Text, WarningKeys, as_list
from mroscar.study.cohort import DERIVED, ENDPOINT_MONTHS, INSURED, SITE, TRIAL, Exclusions, Growth, Insurance
from mroscar.study.example import Example
from mroscar.study.extracts import EncounterTables, Extract
from mroscar.study.files import TableFiles, files_of
from mroscar.study.site import Site
from mroscar.study.sources import Covariates, Outcome, Sample, TrialSample
from mroscar.study.variables import SampleSettings, Variables


class Trial(TrialSample):
    """The trial: `table`, or `enrolment` and `visits`."""

    enrolment: TableFiles | None = None
    """A row a participant: arm, site and baseline covariates."""
    visits: EncounterTables | None = None
    """The participants' weights and lengths."""
    links: TableFiles | None = None
    """Which EHR record is which participant's."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        raw = [self.enrolment, self.visits, self.links]
        if any(raw) if self.table else not all(raw[:2]):
            raise ValueError("give either table, or enrolment and visits (and links)")
        if self.id and not self.table:
            raise ValueError("id goes with table; name the enrolment file's id under its columns")
        return self

    def has_everyone(self) -> bool:
        return not (self.enrolment and self.enrolment.where)


class External(Sample):
    """The external data: `table`, or `sites`."""

    sites: dict[Text, Site] = {}
    """Each site's raw extract, under the name that the trial's `site` column gives it."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if bool(self.table) == bool(self.sites):
            raise ValueError("give either table or sites")
        if self.id and not self.table:
            raise ValueError("id goes with table; name each file's id under its columns")
        keys = [label_key(site) for site in self.sites]
        if len({*keys, TRIAL, ""}) != len(keys) + 2:
            raise ValueError(f'sites need names that differ from each other, and from "{TRIAL}"')
        return self


class Study(Section):
    """An mroscar study."""

    format_version: int = Field(1, ge=1, le=1)
    """The version of this file's format."""
    name: FolderName
    """Results go to results/<name>/."""
    trial: Trial
    external: External = Field(default_factory=External.model_construct)
    """Left out, the study runs on the trial alone."""
    outcome: Outcome
    covariates: Covariates = Covariates()
    methods: Annotated[list[MethodName], BeforeValidator(as_list)] = Field(
        ["racer", "sr_oscar", "mr_oscar", "safe_oscar"], min_length=1
    )
    """The estimators to run; racer and safe_oscar if there is no `external`."""
    growth: Growth = Growth()
    exclusions: Exclusions = Exclusions()
    insurance: Insurance = Insurance()
    estimation: Estimation = Estimation()
    inference: Inference = Inference()
    report: Report = Report()
    accept_warnings: WarningKeys = []
    """The warnings that you have looked into, each by the key in brackets at its end. The report records them."""
    example: Example | None = None

    @model_validator(mode="before")
    @classmethod
    def _methods_for_a_trial_alone(cls, values: Any) -> Any:
        alone = isinstance(values, dict) and "external" not in values
        return {"methods": list(WITHOUT_EXTERNAL), **values} if alone else values

    def has_external(self) -> bool:
        return bool(self.external.table or self.external.sites)

    def extracts(self) -> dict[str, Extract]:
        """The raw sources by name, the trial among them."""
        found = {name: site.extract(self.uses_insurance()) for name, site in self.external.sites.items()}
        if self.trial.enrolment and self.trial.visits:
            found[TRIAL] = Extract(people=self.trial.enrolment, encounters=self.trial.visits)
        return found

    def paths(self) -> list[str]:
        """Every file that the study reads."""
        tables = (self.trial.links, self.trial.table, self.external.table, self.inference.score)
        return files_of(*self.extracts().values(), *tables)

    def generated(self) -> list[str]:
        """The files that the workflow writes itself."""
        return self.example.paths() if self.example else []

    def sample_settings(self) -> SampleSettings:
        trial = self.trial
        return SampleSettings(
            trial=self.variables(True),
            external=self.variables(False),
            trial_table=trial.table,
            external_table=self.external.table,
            outcome=self.outcome.time or self.outcome.column,
            horizon=self.outcome.horizon,
            estimand=self.outcome.estimand,
            covariates=self.covariates,
            propensity=None if isinstance(trial.propensity, str) else trial.propensity,
            kept_apart=self._kept_apart(),
        )

    def _kept_apart(self) -> dict[str, list[str]]:
        sources = [extract.people for extract in self.extracts().values()]
        tables = [table for table in (*sources, self.trial.table, self.external.table) if table]
        found = {
            name: sorted({label for table in tables for label in alike(table.labels.get(name, ()))})
            for name in self.covariates.names()
        }
        return {name: labels for name, labels in found.items() if labels}

    def uses_insurance(self) -> bool:
        return INSURED in self.covariates.names()

    def variables(self, of_trial: bool) -> Variables:
        """What to read from a sample's own tables. Raw extracts derive the rest."""
        trial, covariates = self.trial, self.covariates
        sample = trial if of_trial else self.external
        derived = () if sample.table else DERIVED if of_trial else (*DERIVED, SITE)
        own = covariates.trial_only if of_trial else covariates.external_only
        read = sorted(name for name in (*covariates.shared, *own) if name not in derived)
        masked = sorted(name for name in covariates.external_only if of_trial and name not in derived)
        return Variables(
            id=sample.id if sample.table else "id",
            treatment=sample.treatment,
            outcome=None if self.outcome.column in derived else self.outcome.time or self.outcome.column,
            indicator=self.outcome.time and self.outcome.column,
            event=self.outcome.event,
            covariates=read,
            masked=masked,
            categorical=sorted({*read, *masked} & {*covariates.categorical}),
            strata=trial.strata if of_trial else [],
            cluster=trial.cluster if of_trial else None,
            propensity=trial.propensity if of_trial and isinstance(trial.propensity, str) else None,
        )

    def primary(self) -> str:
        preferred = [self.report.primary, "safe_oscar", "mr_oscar", self.methods[-1]]
        return next(method for method in preferred if method and method in self.methods)

    def contradictions(self) -> Iterator[str]:
        """What is wrong between sections, each of which is right by itself."""
        covariates, names = self.covariates, self.covariates.names()
        for key, listed in (("covariates", names), ("methods", self.methods)):
            for name, count in Counter(map(label_key, listed)).items():
                if count > 1:
                    yield f'{key}: "{name}" is listed more than once.'
        late = {*ENDPOINT_MONTHS, self.outcome.column, self.outcome.time or "", *covariates.after_randomization}
        for name in names:
            if self._column_key(name) in map(self._column_key, late):
                yield (
                    f'covariates: "{name}" is measured after randomization, so the treatment may have '
                    "changed it. Remove it."
                )
            if self._column_key(name) == self._column_key(self.trial.treatment.column):
                yield f'covariates: "{name}" is the treatment. Remove it.'
            if name in (self.trial.id, self.external.id) or (name == "id" and self.extracts()):
                yield f'covariates: "{name}" is the identifier. Remove it.'
        seen = [*covariates.trial_only, *covariates.shared]
        for key, chosen, known, among in (
            ("covariates.categorical", covariates.categorical, names, "the covariates"),
            ("inference.modifiers", self.inference.modifiers or [], seen, "shared or trial_only"),
            ("inference.subgroups", self.inference.subgroups, seen, "shared or trial_only"),
            ("report.primary", [self.report.primary or self.methods[0]], self.methods, "methods"),
        ):
            for name in chosen:
                if name not in known:
                    yield f'{key}: "{name}" is not among {among}.{suggestion(name, known)}'
        if isinstance(self.trial.propensity, dict) and len(self.trial.strata) != 1:
            yield "trial.propensity: a probability for each stratum needs exactly one column in trial.strata."
        if self.extracts() and self.outcome.column in set(DERIVED) - set(ENDPOINT_MONTHS):
            yield f'outcome: "{self.outcome.column}" is measured at baseline; choose wflz_12m or wflz_24m.'
        if self.outcome.time and self.extracts() and self.outcome.column in DERIVED:
            yield f'outcome: "{self.outcome.column}" is no event indicator, so it cannot go with time.'
        if self.trial.links and not self.external.sites:
            yield "trial.links: there are no external.sites to link to."
        yield from self._lacking()

    def _lacking(self) -> Iterator[str]:
        """What borrowing needs, and what needs borrowing."""
        if self.has_external():
            if not self.covariates.shared:
                yield "covariates.shared: borrowing from `external` needs a covariate that both sources have."
            return
        if self.covariates.external_only:
            yield "covariates.external_only: the study has no `external`. Add it, or move these to trial_only."
        for method in self.methods:
            if method not in WITHOUT_EXTERNAL:
                yield (
                    f'methods: "{method}" borrows from external data, and the study has no `external`. '
                    f"Add it, or use {' or '.join(WITHOUT_EXTERNAL)}."
                )

    def _column_key(self, name: str) -> str:
        """The trial file's own name for a column, so that renaming hides nothing."""
        table = self.trial.table or self.trial.enrolment
        return label_key(table.columns.get(name, name) if table else name)
