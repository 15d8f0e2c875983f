"""Least squares and means, with errors that are robust to unequal variance and to clusters."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr, stdtrit

from mroscar.base.arrays import Codes, Matrix, Vector

_DRAWS = 4_000
_FULL_LEVERAGE = 1 - 1e-8


@dataclass(frozen=True)
class Estimate:
    """An estimate with its standard error and confidence interval."""

    estimate: float
    se: float
    lower: float
    upper: float
    p_value: float


def interval(estimate: float, se: float, df: float, level: float, one_sided: bool = False) -> Estimate:
    """The p-value is against zero: two-sided, or for a positive value."""
    half, t = stdtrit(df, (1 + level) / 2) * se, estimate / se if se else 0.0
    p = stdtr(df, -t) if one_sided else 2 * stdtr(df, -abs(t))
    return Estimate(*map(float, (estimate, se, estimate - half, estimate + half, p)))


@dataclass(frozen=True)
class Regression:
    """Coefficients whose covariance is `influence.T @ influence`."""

    coefficients: Vector
    influence: Matrix
    df: float | Vector
    """Of the t distribution for pointwise intervals; infinite for the normal."""
    band_df: float | Vector
    floor: Matrix | None = None
    """Like `influence`, for errors that assume one variance throughout. No error is let fall below these.

    With a binary outcome, a small group that happens to have no events would otherwise look certain.
    """

    def transformed(self, by: Matrix) -> "Regression":
        """The same fit, with `by` times the coefficients as its coefficients."""
        floor = None if self.floor is None else self.floor @ by.T
        return replace(self, coefficients=by @ self.coefficients, influence=self.influence @ by.T, floor=floor)

    def table(
        self, level: float, combinations: Matrix | None = None, band: bool = True, row_df: Vector | None = None
    ) -> pd.DataFrame:
        """Intervals for each coefficient, or for each row of `combinations` times the coefficients.

        `band_lower` and `band_upper` hold for all the rows at once. `row_df` widens them where errors are noisy.
        """
        rows = np.eye(len(self.coefficients)) if combinations is None else combinations
        loadings = rows @ np.linalg.qr(self.influence).R.T
        estimate, robust = rows @ self.coefficients, np.linalg.norm(loadings, axis=1)
        se = robust if self.floor is None else np.maximum(robust, np.linalg.norm(rows @ self.floor.T, axis=1))
        half = stdtrit(self.df, (1 + level) / 2) * se
        table = pd.DataFrame({"estimate": estimate, "se": se, "lower": estimate - half, "upper": estimate + half})
        if band:
            each = ndtr(_largest_z(loadings / np.where(robust > 0, robust, np.inf)[:, None], level))
            half = np.maximum(stdtrit(self.band_df, each) * se, half)
            if row_df is not None:
                half = np.maximum(stdtrit(row_df, each) * robust, half)
            table["band_lower"], table["band_upper"] = estimate - half, estimate + half
        return table


def _largest_z(loadings: Matrix, level: float) -> float:
    """The `level` quantile of the largest of these correlated |z|, by seeded simulation."""
    draws = np.random.default_rng(0).standard_normal((loadings.shape[1], _DRAWS))
    largest = np.zeros(_DRAWS)
    for block in _blocks(loadings):
        largest = np.maximum(largest, np.abs(block @ draws).max(axis=0, initial=0))
    return float(np.quantile(largest, level))


def _blocks(rows: Matrix) -> list[Matrix]:
    """A few rows at a time, so that their products stay in the processor's cache."""
    return np.split(rows, range(16, len(rows), 16))


def effective_df(design: Matrix, combinations: Matrix, clusters: Codes | None) -> Vector:
    """Satterthwaite's degrees of freedom for the robust error of each combination of OLS coefficients: (Σw)² / Σw².

    A combination is a weighted sum of outcomes, and w is the sum of a unit's squared weights. A person who alone
    determines a coefficient has the others' variance, and so adds no noise of their own.
    """
    q, r = np.linalg.qr(design)
    units = np.arange(len(q)) if clusters is None else clusters
    order = np.argsort(units, kind="stable")
    q, starts = q[order], np.unique(units[order], return_index=True)[1]
    noisy = (q * ((q**2).sum(axis=1) <= _FULL_LEVERAGE)[:, None]).T
    directions, noise = np.linalg.solve(r.T, combinations.T).T, []
    for block in _blocks(directions / np.linalg.norm(directions, axis=1)[:, None]):
        w = (block @ noisy) ** 2
        noise.append(((w if clusters is None else np.add.reduceat(w, starts, axis=1)) ** 2).sum(axis=1))
    return 1 / np.maximum(np.concatenate(noise), 1 / len(starts))


def by_cluster(values: Matrix, clusters: Codes | None) -> Matrix:
    """Rows summed within clusters."""
    return values if clusters is None else pd.DataFrame(values).groupby(clusters).sum().to_numpy()


def degrees_of_freedom(clusters: Codes | None) -> float:
    return np.inf if clusters is None else len(np.unique(clusters)) - 1


def independent_columns(design: Matrix) -> list[int]:
    """The columns that are not combinations of those before them."""
    basis, kept = np.zeros((len(design), 0)), []
    for at, column in enumerate(design.T):
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)
        if np.linalg.norm(rest) > 1e-7 * np.linalg.norm(column):
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
            kept.append(at)
    return kept


def ols(design: Matrix, y: Vector, clusters: Codes | None = None, floor: bool = False) -> Regression:
    """With HC3 errors, or their cluster form CR3. The columns must be independent.

    Both add up how far the coefficients move when each unit is left out. A unit that alone determines a
    coefficient leaves no residual to go by, and is given the variance of the others.
    """
    q, r = np.linalg.qr(design)
    residuals = y - q @ (q.T @ y)
    spread = np.sqrt(residuals @ residuals / (len(y) - len(r)))
    if clusters is None:
        leverage = (q**2).sum(axis=1)
        alone = leverage > _FULL_LEVERAGE
        moves = q * np.where(alone, spread, residuals / np.where(alone, 1, 1 - leverage))[:, None]
    else:
        parts = []
        for cluster in np.unique(clusters):
            own = clusters == cluster
            _, singular, directions = np.linalg.svd(q[own], full_matrices=False)
            alone = singular**2 > _FULL_LEVERAGE
            along = directions[~alone] @ (residuals[own] @ q[own]) / (1 - singular[~alone] ** 2)
            parts += [along @ directions[~alone], *(directions[alone] * spread * np.sqrt(own.sum()))]
        moves = np.array(parts)
    df = degrees_of_freedom(clusters)
    least = spread * np.linalg.inv(r).T if floor else None
    return Regression(np.linalg.solve(r, q.T @ y), np.linalg.solve(r, moves.T).T, df, min(df, len(y) - len(r)), least)


def group_means(y: Vector, weights: Matrix, clusters: Codes | None = None, floor: bool = False) -> Regression:
    """A weighted mean for each column of `weights`, with jackknife errors: s/√n for a plain mean."""
    totals = weights.sum(axis=0)
    means = y @ weights / totals
    held = by_cluster(weights, clusters)
    units = (held > 0).sum(axis=0)
    moves = by_cluster(weights * (y[:, None] - means), clusters) / (totals - held)
    least = np.diag(y.std(ddof=1) / np.sqrt(totals)) if floor else None
    return Regression(means, moves * np.sqrt((units - 1) / units), units - 1.0, units - 1.0, least)


def mean(y: Vector, clusters: Codes | None, level: float, weights: Vector | None = None) -> Estimate:
    fit = group_means(y, np.ones((len(y), 1)) if weights is None else weights[:, None], clusters)
    return interval(fit.coefficients[0], float(np.linalg.norm(fit.influence)), degrees_of_freedom(clusters), level)
