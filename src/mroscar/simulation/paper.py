"""The design of the paper's section 4, and its variants. docs/simulations.md gives the details."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

from mroscar.base.arrays import Matrix, Vector
from mroscar.estimation.options import Learners
from mroscar.simulation.replicate import PROPENSITY, SimulatedStudy
from mroscar.study.designs import PaperDesign

COVARIATES, CORRELATION, NOISE_SD = 100, 0.4, 1 / 3
_SIGNAL_SHARE, _SIGNAL_SIZE, _V_SIGNALS, _CONFOUNDERS = 0.05, 2 / 3, 4, 10
_V_SIGNAL_VARIANCE = 0.5  # of each column of ΛZ, so that V has unit variance at R² = 0.5
_Z_PER_V = 3


def _signed(size: float, count: int, rng: np.random.Generator) -> Vector:
    """Coefficients of a given size: ± Uniform(size/2, size)."""
    return rng.choice([-1, 1], count) * rng.uniform(size / 2, size, count)


def _equicorrelated(width: int) -> Matrix:
    return CORRELATION + (1 - CORRELATION) * np.eye(width)


def _loadings(v: int, z: int, per_row: int, rng: np.random.Generator) -> Matrix:
    """A row-sparse Λ whose rows all explain the same variance."""
    loadings = np.zeros((v, z))
    for row in loadings:
        row[rng.choice(z, per_row, replace=False)] = _signed(1, per_row, rng)
    return loadings * np.sqrt(_V_SIGNAL_VARIANCE / np.diag(loadings @ _equicorrelated(z) @ loadings.T))[:, None]


@dataclass(frozen=True)
class _Source:
    """One source's law. With `loadings`, V = ΛZ + noise; without, V is equicorrelated with the rest."""

    mean: Vector
    slopes: Matrix  # a row an arm, over (U, Z, V)
    loadings: Matrix | None
    v_variance: float
    squared: bool

    def draw(self, size: int, v: int, rng: np.random.Generator) -> tuple[Matrix, Matrix, Vector]:
        """The covariates, the two potential means, and the CATE given (U, Z)."""
        seen = COVARIATES - v
        x = np.sqrt(CORRELATION) * rng.normal(size=(size, 1)) + np.sqrt(1 - CORRELATION) * rng.normal(
            size=(size, COVARIATES)
        )
        if self.loadings is None:
            expected = np.outer(x[:, :seen].sum(axis=1) * CORRELATION / (1 + (seen - 1) * CORRELATION), np.ones(v))
        else:
            expected = x[:, seen - self.loadings.shape[1] : seen] @ self.loadings.T
            x[:, seen:] = expected + rng.normal(0, np.sqrt(self.v_variance), (size, v))
        x += self.mean
        terms, expected_terms = x.copy(), np.hstack([x[:, :seen], expected])
        if self.squared:
            terms[:, seen:], expected_terms[:, seen:] = x[:, seen:] ** 2, expected**2 + self.v_variance
        return x, terms @ self.slopes.T, expected_terms @ (self.slopes[1] - self.slopes[0])

    def draw_some(self, size: int, v: int, columns: list[int], rng: np.random.Generator) -> Matrix:
        """Some columns of (U, Z), and the CATE last. Unless `squared` they are jointly normal."""
        seen = COVARIATES - v
        v_given_seen = np.full((v, seen), CORRELATION / (1 + (seen - 1) * CORRELATION))
        if self.loadings is not None:
            v_given_seen = np.hstack([np.zeros((v, seen - self.loadings.shape[1])), self.loadings])
        contrast = self.slopes[1] - self.slopes[0]
        weights = np.vstack([np.eye(seen)[columns], contrast[:seen] + contrast[seen:] @ v_given_seen])
        mean = np.append(self.mean[columns], contrast @ self.mean)
        return rng.multivariate_normal(mean, weights @ _equicorrelated(seen) @ weights.T, size)


def paper_study(design: PaperDesign, rng: np.random.Generator) -> SimulatedStudy:
    u, v = (math.floor(round(share * COVARIATES, 6)) for share in (design.trial_only_share, design.external_only_share))
    seen, z = COVARIATES - v, COVARIATES - u - v
    names = [f"{block}{at:02d}" for block, count in (("u", u), ("z", z), ("v", v)) for at in range(count)]
    signals = math.ceil(_SIGNAL_SHARE * seen)

    def sparse() -> Vector:
        slopes = np.zeros(COVARIATES)
        slopes[:signals] = _signed(_SIGNAL_SIZE, signals, rng)
        slopes[seen : seen + _V_SIGNALS] = _signed(design.v_effect, min(v, _V_SIGNALS), rng)
        return slopes

    external_slopes = np.cumsum([sparse(), sparse()], axis=0)
    trial_slopes = external_slopes.copy()
    trial_slopes[[0, 1], rng.integers(seen, size=2)] += _signed(_SIGNAL_SIZE, 2, rng)
    if design.corrupted:
        external_slopes[:, u:] += rng.normal(0, 0.5, (2, z + v))

    loadings = trial_loadings = None
    v_variance = _V_SIGNAL_VARIANCE * (1 / design.r2 - 1) if design.r2 else 0.0
    # Without loadings, V's variance given Z alone is what remains of the common factor, plus its own.
    risk = v * (1 - CORRELATION**2 * z / (1 + (z - 1) * CORRELATION))
    if design.r2:
        loadings = _loadings(v, z, z if design.nonlinear else _Z_PER_V, rng)
        trial_loadings = _loadings(v, z, _Z_PER_V, rng) if design.shifted else loadings
        gap = loadings - trial_loadings
        risk = np.trace(gap @ _equicorrelated(z) @ gap.T) + v * v_variance
    shift = np.append(_signed(0.5, u, rng), np.zeros(z + v))
    in_trial = _Source(shift, trial_slopes, trial_loadings, v_variance, design.nonlinear)
    outside = _Source(np.zeros(COVARIATES), external_slopes, loadings, v_variance, design.nonlinear)

    def table(x: Matrix, means: Matrix, chance: Vector | float, **truths: Vector) -> pd.DataFrame:
        arm = (rng.random(len(x)) < chance) * 1
        columns = {"a": arm, "y": means[np.arange(len(x)), arm] + rng.normal(0, NOISE_SD, len(x)), **truths}
        return pd.concat([pd.DataFrame(x, columns=names), pd.DataFrame(columns)], axis=1)

    def participants(size: int) -> pd.DataFrame:
        x, means, tau = in_trial.draw(size, v, rng)
        return table(x, means, PROPENSITY, tau=tau, tau_full=means[:, 1] - means[:, 0])

    columns = [*range(signals), seen - 1]
    modifiers = [names[at] for at in columns]

    def narrow(size: int) -> pd.DataFrame:
        return pd.DataFrame(in_trial.draw_some(size, v, columns, rng), columns=[*modifiers, "tau"])

    x, means, _ = outside.draw(design.external_size, v, rng)
    confounding = x[:, u : u + _CONFOUNDERS] @ _signed(0.5, _CONFOUNDERS, rng)
    intercept = brentq(lambda value: expit(value + confounding).mean() - 1 / 3, -20, 20)
    external = table(x, means, expit(intercept + confounding)).drop(columns=names[:u])
    return SimulatedStudy(
        participants(design.size),
        external,
        names[:u],
        names[u:seen],
        names[seen:],
        participants,
        modifiers=modifiers,
        subgroups=[names[0], names[seen - 1]],
        learners=Learners(external="gradient_boosting") if design.nonlinear else None,
        imputation_risk=float(risk),
        linear=not design.nonlinear,
        narrow_population=None if design.nonlinear else narrow,
    )
