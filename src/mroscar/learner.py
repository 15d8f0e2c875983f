"""CATELearner: the estimators and their inference, for DataFrames."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, wraps
from typing import Any, Literal, ParamSpec, Self, TypeVar

import numpy as np
import pandas as pd

from mroscar.base.arrays import Mask, Vector
from mroscar.base.doubts import doubts_in
from mroscar.base.errors import InputError, quoted, suggestion
from mroscar.base.labels import alike
from mroscar.base.terms import BASELINE_METHOD, WITHOUT_EXTERNAL, timing_problem
from mroscar.base.threads import one_thread
from mroscar.estimation.external import fit_external
from mroscar.estimation.final import held_out_effects
from mroscar.estimation.fitting import Borrowed, TrialFit, borrow, fit_trial
from mroscar.estimation.held_out import HeldOut, held_out, prognosis
from mroscar.estimation.methods import CURVED, METHODS, views_of
from mroscar.estimation.options import Learners, Options
from mroscar.estimation.pseudo_outcomes import held_out_means
from mroscar.estimation.stack import Stack
from mroscar.estimation.timed_samples import with_censoring
from mroscar.inference import arms, attrition, balance, projection, refits
from mroscar.inference.adjustments import adjustments
from mroscar.inference.benefit import Findings, Search, search_among
from mroscar.inference.bootstrap import percentile_intervals
from mroscar.inference.borrowing import BorrowingCheck, check_borrowing
from mroscar.inference.complete_cases import everyone_and_complete_cases
from mroscar.inference.covariates import covariates_in
from mroscar.inference.credible import credible_intervals
from mroscar.inference.drivers import driver_effects
from mroscar.inference.heterogeneity import Evaluation, HeterogeneityTest, heterogeneity_test
from mroscar.inference.ratios import ratios
from mroscar.inference.regression import Estimate
from mroscar.inference.risk import risk_effects
from mroscar.inference.splits import split_summary, stack_weights
from mroscar.inference.stratified import average_effect
from mroscar.inference.subgroups import Subgroups, subgroups_of
from mroscar.inference.tipping import tipping_points
from mroscar.learners.names import LEARNER_NAMES
from mroscar.samples.analysis_table import Prepared, prepare
from mroscar.samples.checks import check_size, masked_notes
from mroscar.samples.dataframes import (
    Propensity,
    analysis_table,
    design_columns,
    event_column,
    require_columns,
    without_blanks,
)
from mroscar.samples.encoding import EXTERNAL_ONLY, SHARED, TRIAL_ONLY
from mroscar.samples.follow_up import Horizon
from mroscar.samples.matrices import Rows, encode_rows
from mroscar.samples.relabelling import Labels, relabelled, vocabularies
from mroscar.samples.repeats import repeated_ids
from mroscar.samples.review import review
from mroscar.samples.source import Roles
from mroscar.samples.statuses import EXTERNAL_REASONS, TRIAL_REASONS, with_status

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def _on_one_thread(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    @wraps(function)
    def limited(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with one_thread():
            return function(*args, **kwargs)

    return limited


def _names(columns: str | Sequence[str] | None) -> list[str]:
    return [] if columns is None else [columns] if isinstance(columns, str) else list(columns)


def _choice(value: str, allowed: Sequence[str], what: str) -> None:
    if value not in allowed:
        raise InputError(f'{what} must be one of {quoted(allowed)}, not "{value}".{suggestion(str(value), allowed)}')


@dataclass(frozen=True)
class _Fit:
    """A finished fit. What only some calls need is worked out when first asked for."""

    method: str
    options: Options
    table: pd.DataFrame
    data: Prepared
    borrowed: Borrowed
    stages: TrialFit

    @cached_property
    def held_out(self) -> HeldOut:
        return held_out(self.data.trial, held_out_means(self.stages.means[self.method], self.stages.folds))

    @cached_property
    def held_out_effects(self) -> Vector:
        fit = self.stages
        return held_out_effects(fit.finals[self.method], fit.trial, fit.rows, fit.means, fit.folds)


class _Unsaid(str):
    """A default that the caller did not choose."""


_HIGHER = _Unsaid("higher")


class CATELearner:
    """The conditional average treatment effect in a trial, borrowing from external data.

    Given the same tables and settings, it gives the workflow's numbers. docs/python.md describes each
    argument and method.
    """

    def __init__(
        self,
        method: str = "safe_oscar",
        *,
        outcome: str,
        treatment: str,
        shared: Sequence[str] = (),
        trial_only: Sequence[str] = (),
        external_only: Sequence[str] = (),
        modifiers: Sequence[str] | None = None,
        propensity: Propensity = None,
        random_state: int = 0,
        categorical: Sequence[str] = (),
        missing: Literal["complete_cases", "indicator"] = "complete_cases",
        strata: str | Sequence[str] = (),
        cluster: str | None = None,
        learners: Any = "lasso",
        folds: int = 5,
        repeats: int = 3,
        imputed_in_final: bool = False,
        better: str = _HIGHER,
        level: float = 0.95,
        least_worthwhile_effect: float = 0.0,
        labels: Labels | None = None,
        accept_warnings: Sequence[str] = (),
        time: str | None = None,
        horizon: float | None = None,
        estimand: Literal["rmst", "risk"] = "rmst",
        event: Any = None,
    ) -> None:
        _choice(method, list(METHODS), "method")
        _choice(missing, ["complete_cases", "indicator"], "missing")
        _choice(better, ["higher", "lower"], "better")
        _choice(estimand, ["rmst", "risk"], "estimand")
        if horizon is not None and not (isinstance(horizon, int | float | np.number) and 0 < horizon < np.inf):
            raise InputError(f"horizon must be a positive number, not {horizon!r}.")
        if problem := timing_problem(outcome, time, horizon, estimand != "rmst" or event is not None):
            raise InputError(f"{problem.capitalize()}.")
        self.time, self.horizon, self.estimand, self.event = time, horizon, estimand, event
        better = "lower" if estimand == "risk" and isinstance(better, _Unsaid) else better
        for name, value, least in (
            ("folds", folds, 2),
            ("repeats", repeats, 1),
            ("random_state", random_state, 0),
        ):
            if not isinstance(value, int | np.integer) or value < least:
                raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
        if not isinstance(level, float | np.floating) or not 0.5 <= level < 1:
            raise InputError(f"level must be a number of at least 0.5 and below 1, not {level!r}.")
        if not isinstance(worth := least_worthwhile_effect, int | float | np.number) or not 0 <= worth < np.inf:
            raise InputError(f"least_worthwhile_effect is a size of benefit, so it must be 0 or more, not {worth!r}.")
        self.least_worthwhile_effect = float(worth)
        self.method, self.outcome, self.treatment = method, outcome, treatment
        self.shared, self.trial_only, self.external_only = map(_names, (shared, trial_only, external_only))
        self.modifiers = None if modifiers is None else _names(modifiers)
        self.propensity, self.strata, self.cluster = propensity, _names(strata), cluster
        self.categorical, self.missing, self.better, self.level = _names(categorical), missing, better, level
        self._options = Options(folds, repeats, int(random_state), _stage_learners(learners), imputed_in_final)
        self._state: _Fit | None = None
        roles = Counter(
            [outcome, treatment, *self.shared, *self.trial_only, *self.external_only, *filter(None, [time])]
        )
        if repeated := [name for name, count in roles.items() if count > 1]:
            raise InputError(f"A column can be the outcome, the treatment or in one block, once: {quoted(repeated)}.")
        if not all(isinstance(name, str) for name in roles):
            raise InputError("Columns must be named by strings.")
        if not self.shared and method not in WITHOUT_EXTERNAL:
            raise InputError("`shared` needs at least one covariate. Only racer and safe_oscar can do without.")
        for name in self.modifiers or ():
            _choice(name, [*self.shared, *self.trial_only], "A modifier")
        self.labels, self.accept_warnings = vocabularies(labels), _names(accept_warnings)
        for name in (*self.categorical, *self.labels):
            _choice(name, list(roles)[2:], "A categorical column")

    @_on_one_thread
    def fit(self, trial: pd.DataFrame, external: pd.DataFrame | None = None) -> Self:
        """`external` without the treatment column is all controls. racer and safe_oscar can do without it."""
        self._state = None
        seen, theirs = [*self.trial_only, *self.shared], [*self.shared, *self.external_only]
        complete, methods = self.missing == "complete_cases", [self.method]
        require_columns(trial, [], "The trial")
        notes: list[str] = []
        trial = relabelled(trial, self.labels, "The trial", notes)
        masked = [name for name in self.external_only if name in trial.columns and self.method == "r_oscar"]
        table = self._table(trial, "The trial", self.treatment, [*seen, *masked], notes)
        design = design_columns(trial, table["treated"].notna().to_numpy(), self.propensity, self.strata, self.cluster)
        table = with_status(pd.concat([table, design], axis=1), seen if complete else [], TRIAL_REASONS)
        others = None
        alone = external is None and self.method in WITHOUT_EXTERNAL and not self.external_only
        if views_of(methods) and not alone:
            require_columns(external, [], f"The external data, which {self.method} needs,")
            assert external is not None
            external = relabelled(external, self.labels, "The external data", notes)
            if not self.shared:
                raise InputError("`shared` needs at least one covariate to borrow from the external data.")
            arm = self.treatment if self.treatment in external.columns else None
            others = self._table(external, "The external data", arm, theirs, notes)
            others = with_status(others, theirs if complete else [], EXTERNAL_REASONS)
            notes += repeated_ids("external", "The external data", external.drop(columns=theirs))
        if not self.cluster:
            notes += repeated_ids("trial", "The trial", trial.drop(columns=[*seen, *self.strata]))
        apart = {name: alike(vocabulary) for name, vocabulary in self.labels.items()}
        roles = Roles(
            self.time or self.outcome, self.shared, self.categorical, apart, self.cluster, horizon=self.horizon
        )
        others = review(table, others, roles, notes)
        blocks = {TRIAL_ONLY: self.trial_only, SHARED: self.shared, EXTERNAL_ONLY: self.external_only}
        data = prepare(table, others, blocks, self.categorical, not complete, apart)
        check_size(data.trial, self._options.folds)
        if self._horizon:
            data, table, others = with_censoring(data, table, others, self._horizon)
        notes += data.notes + masked_notes(data.rows, data.features, methods)
        self.notes_ = [doubt.line() for doubt in doubts_in(notes, self.accept_warnings)]
        tables = {"trial": table, "external": others}
        self.flow_ = {
            name: {str(status): int(count) for status, count in people["status"].value_counts().items() if count}
            for name, people in tables.items()
            if people is not None
        }
        borrowed = borrow(methods, data.external, data.features, self._options)
        stages = fit_trial(methods, data.trial, borrowed.extend(data.rows), self._options)
        self._state = _Fit(self.method, self._options, table, data, borrowed, stages)
        return self

    def _table(
        self, frame: pd.DataFrame, what: str, arm: str | None, names: list[str], notes: list[str]
    ) -> pd.DataFrame:
        table = analysis_table(frame, what, self.time or self.outcome, arm, names)
        labels = [] if self.event is None else np.ravel(self.event).tolist()
        return table.assign(event=event_column(frame, what, self.outcome, labels, notes)) if self.time else table

    @property
    def _horizon(self) -> Horizon | None:
        return Horizon(self.horizon, self.estimand) if self.horizon else None

    @property
    def _fit(self) -> _Fit:
        if self._state is None:
            raise InputError("Call fit first.")
        return self._state

    def _rows(self, frame: pd.DataFrame) -> Rows:
        """Only r_oscar is shown the frame's external-only columns."""
        names = [*self.trial_only, *self.shared, *(self.external_only if self.method == "r_oscar" else ())]
        fit = self._fit
        require_columns(frame, names, "The table")
        frame = relabelled(frame[names], self.labels, "The table", [])
        return fit.borrowed.extend(encode_rows(without_blanks(frame), fit.data.features))

    @_on_one_thread
    def effect(self, frame: pd.DataFrame) -> Vector:
        """The CATE of each row."""
        return self._fit.stages.effects(self._rows(frame))[self.method].mean(axis=0)

    @_on_one_thread
    def ate(self, response_weighted: bool = False) -> Estimate:
        """The average effect. Response weighting lets those with an outcome stand in for those without."""
        fit, trial, weights = self._fit, self._fit.data.trial, None
        if response_weighted:
            weights = attrition.response_weights(fit.table, fit.data.features, trial, fit.options.seed)
        return average_effect(fit.held_out.pseudo_outcome, trial, self.level, weights)

    def arms(self) -> pd.DataFrame:
        """The outcome in each arm, as observed."""
        return arms.arm_outcomes(self._fit.data.trial, self._horizon, self.level)

    def curves(self) -> pd.DataFrame:
        """Kaplan–Meier curves up to the horizon."""
        return arms.survival_curves(self._fit.data.trial, self._horizon, self.level)

    def at_risk(self) -> pd.DataFrame:
        """The numbers at risk at a few round times."""
        return arms.numbers_at_risk(self._fit.data.trial, self._horizon)

    @_on_one_thread
    def adjustments(self) -> pd.DataFrame:
        """The average effect unadjusted, by ANCOVA and, if the fit has external data, by PROCOVA."""
        data, rows = self._fit.data, self._fit.stages.rows
        if data.external and CURVED not in views_of([self.method]):
            rows = fit_external(data.external, [CURVED], self._fit.options).with_offsets(rows)
        table, notes = adjustments(data.trial, rows, self._horizon, self.level)
        self.notes_ += [note for note in notes if note not in self.notes_]
        return table

    def ratios(self) -> pd.DataFrame:
        """The adjusted risk ratio and odds ratio, or for times the ratio of restricted means or risks."""
        return ratios(self._fit.data.trial, self._fit.held_out, self._horizon, self.level)

    def tipping_points(self) -> pd.DataFrame:
        """How far from expected each arm's missing outcomes would have to be to change the conclusion."""
        return tipping_points(self._fit.table, self._fit.data.trial, self._fit.held_out, self.level)

    def _modifiers(self) -> projection.Modifiers:
        data = self._fit.data
        modifiers = projection.modifiers_of(data.trial, data.rows, data.features, self.modifiers)
        self.notes_ += [note for note in modifiers.notes if note not in self.notes_]
        return modifiers

    def _project(self, design: projection.Design) -> projection.Projection:
        fit = self._fit
        return projection.project(design, fit.data.trial, fit.stages.rows, fit.held_out.pseudo_outcome)

    @_on_one_thread
    def effect_interval(
        self, frame: pd.DataFrame, kind: str = "projection", simultaneous: bool = False
    ) -> pd.DataFrame:
        """`estimate`, `lower` and `upper` for each row, around the interval's own centre.

        "credible" ones are around `effect(frame)`, and cover on average over people.
        "post_lasso" intervals ignore selection and are too narrow. `simultaneous` ones hold for all rows at once.
        """
        _choice(kind, ["projection", "post_lasso", "credible"], "kind")
        fit, rows = self._fit, self._rows(frame)
        if kind == "credible":
            if simultaneous or not METHODS[self.method].stacked:
                raise InputError("Only safe_oscar has credible intervals, and they are never simultaneous.")
            sd, psi = fit.stages.departure_sds(rows)[self.method], fit.held_out.pseudo_outcome
            table = credible_intervals(self.effect(frame), sd, fit.data.trial, psi, self.level)
            return table.drop(columns="se").set_axis(frame.index)
        projection.check_levels_seen(rows, fit.data.rows, fit.data.features, self.modifiers)
        if kind == "projection":
            design = self._modifiers().design
        else:
            blocks = METHODS[self.method].final_stage_blocks(fit.options.imputed_in_final)
            psi = fit.held_out.pseudo_outcome
            design = projection.selected_by_lasso(fit.data.trial, fit.stages.rows, blocks, psi, fit.options.seed)
        table = self._project(design).intervals(rows, self.level, band=simultaneous)
        columns = ["band_lower", "band_upper"] if simultaneous else ["lower", "upper"]
        return pd.DataFrame(table[["estimate", *columns]].to_numpy(), frame.index, ["estimate", "lower", "upper"])

    @_on_one_thread
    def coefficients(self) -> pd.DataFrame:
        """The projection's coefficients, with pointwise and simultaneous intervals."""
        modifiers = self._modifiers()
        return projection.coefficients(modifiers, self._project(modifiers.design), self.level)

    def _subgroups(self, by: str | Sequence[str]) -> Subgroups:
        data = self._fit.data
        subgroups = subgroups_of(data.trial, data.rows, data.features, _names(by))
        self.notes_ += [note for note in subgroups.notes if note not in self.notes_]
        return subgroups

    def _own_effects(self) -> Vector:
        return self._fit.stages.effects()[self.method].mean(axis=0)

    @_on_one_thread
    def subgroup_effects(self, by: str | Sequence[str]) -> pd.DataFrame:
        """The average effect, and the mean CATE, at each level of these covariates. Numbers split at their median."""
        fit, subgroups = self._fit, self._subgroups(by)
        table = subgroups.effects(fit.data.trial, fit.held_out.pseudo_outcome, self.level)
        return table.assign(mean_cate=subgroups.mean_cates(self._own_effects()))

    @_on_one_thread
    def interaction_tests(self, by: str | Sequence[str]) -> pd.DataFrame:
        """For each of these covariates, whether the effect differs between its subgroups."""
        return self._subgroups(by).interactions(self._fit.data.trial, self._fit.held_out.pseudo_outcome)

    @property
    def _sign(self) -> int:
        return 1 if self.better == "higher" else -1

    def _search(self) -> Search:
        data = self._fit.data
        return search_among(data.trial, data.rows, data.features, self.modifiers, self._fit.stages.folds)

    @_on_one_thread
    def who_benefits(self) -> Findings:
        """The ranked drivers, the rule of whom to treat, and which of them the report's opening would name."""
        psi = self._fit.held_out.pseudo_outcome
        return self._search().findings(psi, self._sign, self.least_worthwhile_effect, self.level)

    @_on_one_thread
    def driver_effects(self) -> pd.DataFrame:
        """The effect against each of the first four drivers."""
        fit, leading = self._fit, self._search().leading(self.who_benefits())
        return driver_effects(leading, fit.held_out.pseudo_outcome, self._own_effects(), fit.data.trial, self.level)

    @_on_one_thread
    def risk_effects(self) -> pd.DataFrame:
        """The effect by quartile of baseline risk, from a score that never saw the person's own outcome."""
        fit = self._fit
        score = prognosis(fit.stages.means[self.method], fit.stages.folds)
        return risk_effects(fit.data.trial, fit.held_out, score, self._sign, self.level, self._horizon)

    @_on_one_thread
    def rule_treats(self, frame: pd.DataFrame) -> Mask:
        """Whether the rule treats each row. It is advice only if `who_benefits().rule_named`."""
        covariates = covariates_in(self._rows(frame), self._fit.data.features, self.modifiers)
        return self.who_benefits().rule.recommends(covariates, len(frame))

    @_on_one_thread
    def heterogeneity_test(self) -> HeterogeneityTest:
        """Whether the effect varies with any of the modifiers."""
        data = self._fit.data
        design = self._modifiers().design.matrix(data.rows)
        return heterogeneity_test(design, self._fit.held_out.pseudo_outcome, data.trial)

    @_on_one_thread
    def evaluation(self) -> Evaluation:
        """Checks of held-out CATEs: calibration, quantile_effects, gap, targeting_curve and rate."""
        fit, sign = self._fit, self._sign
        return Evaluation(fit.held_out.pseudo_outcome, fit.held_out_effects, fit.data.trial.cluster, sign, self.level)

    @_on_one_thread
    def borrowing_check(self) -> BorrowingCheck:
        """This method against racer and against a negative control, both fitted now on the same folds."""
        fit, data = self._fit, self._fit.data
        if data.external is None:
            raise InputError("This fit borrows nothing, so there is no borrowing to check.")
        stages = fit_trial([BASELINE_METHOD], data.trial, data.rows, fit.options)
        racer = _Fit(BASELINE_METHOD, fit.options, fit.table, data, Borrowed(), stages)
        control = refits.negative_control([self.method], data.trial, fit.stages.rows, data.external, fit.options)
        effects = (racer.held_out_effects, fit.held_out_effects)
        return check_borrowing(data.trial, racer.held_out, fit.held_out, control[self.method], effects, self.level)

    def overlap(self) -> pd.DataFrame:
        """The participants outside the external data's range or levels, by shared covariate."""
        data = self._fit.data
        if data.external is None:
            raise InputError("This fit uses no external data, so there is no overlap to check.")
        return balance.overlap(data.rows, data.external, data.features)

    @_on_one_thread
    def imputation_quality(self, frame: pd.DataFrame | None = None) -> pd.DataFrame:
        """Held out in the external data; or in `frame`, such as a trial that has the masked columns."""
        data, imputer = self._fit.data, self._fit.borrowed.imputer
        if imputer is None or data.external is None:
            raise InputError(f"This fit of {self.method} imputes nothing.")
        if frame is None:
            observed = data.external.external_only
            imputed = imputer.held_out(len(observed))
        else:
            require_columns(frame, self.external_only, "The table")
            rows = encode_rows(relabelled(frame, self.labels, "The table", []), data.features)
            observed, imputed = rows.blocks[EXTERNAL_ONLY], imputer.predict(rows.blocks[SHARED])
        return balance.imputation_quality(data.features, observed, imputed, list(imputer.two_values))

    @_on_one_thread
    def complete_cases(self) -> pd.DataFrame:
        """racer's average effect with and without the people who lack a covariate."""
        return everyone_and_complete_cases(
            self._fit.table, self._fit.data.features, self._fit.options, self.level, self._horizon
        )

    def attrition(self) -> pd.DataFrame:
        """Missing outcomes by arm."""
        return attrition.attrition(self._fit.table)

    @_on_one_thread
    def splits(self) -> pd.DataFrame:
        """The answer by each repeat of the cross-fitting."""
        stages = self._fit.stages
        return split_summary(stages.finals[self.method].pseudo_outcomes, stages.effects()[self.method])

    def weights(self) -> pd.DataFrame:
        """safe_oscar's weights in the baseline and in the CATE, averaged over folds and repeats."""
        stages = self._fit.stages
        if not isinstance(stack := stages.finals[self.method].stage, Stack):
            raise InputError(f"{self.method} is not a stack, so it has no weights.")
        return stack_weights(stack, [fold.weights[self.method] for repeat in stages.fits for fold in repeat])

    @_on_one_thread
    def bootstrap(self, frame: pd.DataFrame | None = None, replicates: int = 200) -> pd.DataFrame:
        """Percentile intervals from refitting every trial stage: for `frame`'s CATEs, or else the average effect."""
        if replicates < 2:
            raise InputError(f"replicates must be at least 2, not {replicates}.")
        fit = self._fit
        rows = fit.stages.rows if frame is None else self._rows(frame)
        draws = [
            refits.bootstrap_replicate([self.method], fit.data.trial, fit.stages.rows, rows, fit.options, number)[
                self.method
            ]
            for number in range(replicates)
        ]
        if frame is None:
            return percentile_intervals(
                np.array([self.ate().estimate]), np.array([[ate] for ate, _ in draws]), self.level
            )
        effects = np.array([effect for _, effect in draws])
        return percentile_intervals(self.effect(frame), effects, self.level).set_axis(frame.index)


def _stage_learners(learners: Any) -> Learners:
    """One learner for every stage, or a mapping from stage to learner."""
    stages = [field.name for field in fields(Learners)]
    chosen = dict(learners) if isinstance(learners, Mapping) else dict.fromkeys(stages, learners)
    for stage, learner in chosen.items():
        _choice(stage, stages, "A stage in `learners`")
        if isinstance(learner, type):
            raise InputError(f"A learner must be an estimator, not its class: write {learner.__name__}().")
        if not all(hasattr(learner, name) for name in ("fit", "predict", "get_params")):
            _choice(learner, LEARNER_NAMES, "A learner that is not a scikit-learn estimator")
    return Learners(**chosen)
