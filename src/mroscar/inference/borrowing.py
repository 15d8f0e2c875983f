"""Did borrowing help? A method against the trial-only one, and against its own negative control."""

from dataclasses import dataclass

import numpy as np

from mroscar.base.arrays import Vector
from mroscar.estimation.held_out import HeldOut
from mroscar.inference.heterogeneity import REUSE
from mroscar.inference.regression import Estimate, degrees_of_freedom, interval, mean
from mroscar.inference.stratified import credit
from mroscar.samples.matrices import Trial

HELPED, HURT, NOT_FROM_BORROWING, NO_CHANGE = "helped", "hurt", "gain not from borrowing", "no clear change"
WORSE = "worse than racer"


@dataclass(frozen=True)
class BorrowingCheck:
    """Positive gains favour the method over racer. docs/inference.md defines each."""

    control_error: float
    treated_error: float
    pseudo_outcome_variance: float
    check: Estimate
    extra_participants: Estimate
    cate_gain: Estimate
    negative_control: Estimate
    beyond_negative_control: Estimate
    verdict: str
    variance_saved: Estimate
    variance_saved_shuffled: float

    def flat(self) -> dict[str, float | str]:
        row: dict[str, float | str] = {}
        for name, value in vars(self).items():
            if isinstance(value, Estimate):
                row |= {name: value.estimate, f"{name}_lower": value.lower, f"{name}_upper": value.upper}
            else:
                row[name] = value
        return row


def _gain(trial: Trial, before: HeldOut, after: HeldOut, level: float) -> Estimate:
    """The mean of (1 − π_A)² times the fall in held-out squared error."""
    other_arm = np.where(trial.treated, 1 - trial.propensity, trial.propensity)
    return _mean_difference(other_arm**2 * (before.residual**2 - after.residual**2), trial, level)


def _mean_difference(differences: Vector, trial: Trial, level: float) -> Estimate:
    """Losses are held out but share their training data, so the error is widened as for any evaluation."""
    plain = mean(differences, trial.cluster, level)
    return interval(plain.estimate, REUSE * plain.se, degrees_of_freedom(trial.cluster), level)


def _squares(trial: Trial, result: HeldOut) -> Vector:
    """Each unit's part of the average effect's variance."""
    _, unit = np.unique(trial.units, return_inverse=True)
    return np.bincount(unit, result.pseudo_outcome - result.pseudo_outcome.mean()) ** 2


def _variance_saved(trial: Trial, racer: HeldOut, method: HeldOut, level: float) -> Estimate:
    """1 − v₁/v₀, where both credit the strata. The interval is from log(v₀/v₁), so it stays below 1."""
    before, after = _squares(trial, racer), _squares(trial, method)
    factors = [credit(own.pseudo_outcome - own.pseudo_outcome.mean(), trial)[0] for own in (racer, method)]
    ratio = factors[0] * before.mean() / (factors[1] * after.mean())
    se = np.std(before / before.mean() - after / after.mean(), ddof=1) / np.sqrt(len(after) * min(factors))
    log = interval(np.log(ratio), REUSE * se, degrees_of_freedom(trial.cluster), level)
    saved, lower, upper = (float(1 - np.exp(-value)) for value in (log.estimate, log.lower, log.upper))
    return Estimate(saved, (1 - saved) * log.se, lower, upper, log.p_value)


def _extra_participants(trial: Trial, racer: HeldOut, method: HeldOut, level: float) -> Estimate:
    """n (v₀/v₁ − 1): how many more people racer would need for the same variance of the average effect."""
    before, after = _squares(trial, racer), _squares(trial, method)
    ratio = before.mean() / after.mean()
    se = np.std(before - ratio * after, ddof=1) / after.mean() / np.sqrt(len(after))
    return interval(len(trial) * (ratio - 1), REUSE * len(trial) * se, degrees_of_freedom(trial.cluster), level)


def check_borrowing(
    trial: Trial,
    racer: HeldOut,
    method: HeldOut,
    permuted: HeldOut,
    effects: tuple[Vector, Vector],
    level: float,
) -> BorrowingCheck:
    """`permuted` is the method refitted on shuffled external outcomes. `effects` are racer's and its held-out CATEs."""
    check, beyond = _gain(trial, racer, method, level), _gain(trial, permuted, method, level)
    psi = (racer.pseudo_outcome + method.pseudo_outcome) / 2
    racer_loss, loss = ((psi - psi.mean() - effect + effect.mean()) ** 2 for effect in effects)
    cate_gain = _mean_difference(racer_loss - loss, trial, level)
    if check.upper < 0 or cate_gain.upper < 0:
        verdict = HURT if beyond.upper < 0 else WORSE
    elif check.lower > 0:
        verdict = HELPED if beyond.lower > 0 else NOT_FROM_BORROWING
    else:
        verdict = NO_CHANGE
    return BorrowingCheck(
        control_error=float(np.mean(method.residual[~trial.treated] ** 2)),
        treated_error=float(np.mean(method.residual[trial.treated] ** 2)),
        pseudo_outcome_variance=float(method.pseudo_outcome.var(ddof=1)),
        check=check,
        extra_participants=_extra_participants(trial, racer, method, level),
        cate_gain=cate_gain,
        negative_control=_gain(trial, racer, permuted, level),
        beyond_negative_control=beyond,
        verdict=verdict,
        variance_saved=_variance_saved(trial, racer, method, level),
        variance_saved_shuffled=_variance_saved(trial, racer, permuted, level).estimate,
    )
