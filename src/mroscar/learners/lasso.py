"""The cross-validated lasso, as LassoCV fits it on standardized columns, but from Gram matrices.

The data are read once. Each training Gram matrix is the total less one fold's, every response shares them,
and the path of penalties stops once the validation error has turned up. The solver is scikit-learn's.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import enet_path

from mroscar.base.arrays import Codes, Matrix, Vector

PENALTIES = np.geomspace(1, 1e-3, 25)
"""As shares of the smallest penalty that leaves every coefficient at zero."""
_FIRST_STRETCH, _STRETCH = 10, 3
_PATIENCE = 2  # penalties past the best before the path stops
# Ranking penalties needs less precision than the fit itself. The tolerance falls with the penalty, as the loss does.
_RANKING_TOLERANCE, _FINAL_TOLERANCE = 0.15, 1e-6


@dataclass(frozen=True)
class LinearModel:
    """In the units of the data. `penalty` is for standardized columns."""

    intercept: float
    coefficients: Vector
    penalty: float
    held_out: Vector
    """A prediction for each training row, from the folds without it."""
    by_fold: list[tuple[Codes, Vector]] | None = None
    """Each fold's rows, and the coefficients fitted without them."""

    def predict(self, x: Matrix) -> Vector:
        return self.intercept + x @ self.coefficients


def standardize(x: Matrix) -> tuple[Matrix, Vector, Vector]:
    """With the means and standard deviations. A constant column becomes zero, with an infinite deviation."""
    mean = x.mean(axis=0)
    centred = x - mean
    scale = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(x))
    scale[scale <= 1e-12 * np.abs(mean)] = np.inf
    centred /= scale
    return centred, mean, scale


@dataclass(frozen=True)
class _Moments:
    """Of standardized predictors and responses side by side: all the rows, then each fold."""

    total: Matrix
    training: Matrix  # [fold, column, column], about the training mean
    validation: Matrix  # the fold's own rows, also about the training mean
    training_mean: Matrix


def _moments(data: Matrix, folds: list[Codes]) -> _Moments:
    parts = [data[rows] for rows in folds]
    sizes = np.array([len(part) for part in parts], float)[:, None]
    sums, products = (
        np.array([part.sum(axis=0) for part in parts]),
        np.array([part.T @ part for part in parts]),
    )
    total, rest = products.sum(axis=0), len(data) - sizes
    mean = (sums.sum(axis=0) - sums) / rest
    training = (total - products) / rest[:, None] - mean[:, :, None] * mean[:, None, :]
    own = sums / sizes
    shift = own - mean
    validation = products / sizes[:, None] - own[:, :, None] * own[:, None] + shift[:, :, None] * shift[:, None]
    return _Moments(total / len(data), training, validation, mean)


def _path(
    gram: Matrix, cross: Vector, square: float, penalties: Vector, start: Vector, l1_ratio: float, tol: float
) -> Matrix:
    # Given a Gram matrix, the solver reads only the shape of X and the norm of y: one row stands for them all.
    # Neither that nor `do_screening` is documented, so pyproject.toml bounds the version, and a test tries both ends.
    x, y = np.zeros((1, len(gram))), np.array([np.sqrt(max(square, 1e-12))])
    return enet_path(
        x,
        y,
        l1_ratio=l1_ratio,
        alphas=penalties,
        precompute=gram,
        Xy=cross,
        coef_init=start.copy(),
        check_input=False,
        do_screening=False,
        tol=tol,
    )[1]


def lasso_cv(
    x: Matrix,
    responses: Matrix,
    folds: Codes,
    l1_ratio: float = 1.0,
    ranking_tolerance: float = _RANKING_TOLERANCE,
) -> list[LinearModel]:
    """A model for each column of `responses`, each with its own penalty and a free intercept."""
    data, mean, scale = standardize(np.hstack([x, responses]))
    width = x.shape[1]
    rows = [np.flatnonzero(folds == fold) for fold in np.unique(folds)]
    moments = _moments(data, rows)
    # A column that is constant within a training set is left with rounding noise, which must not be fitted.
    flat = np.einsum("kii->ki", moments.training) < 1e-10
    moments.training[flat[:, :, None] | flat[:, None, :]] = 0
    grams = np.ascontiguousarray(moments.training[:, :width, :width])
    whole = np.ascontiguousarray(moments.total[:width, :width])
    models = []
    with (
        config_context(skip_parameter_validation=True),
        warnings.catch_warnings(action="ignore", category=ConvergenceWarning),
    ):
        for at in range(width, data.shape[1]):
            cross = moments.total[at, :width].copy()
            largest = np.abs(cross).max(initial=0) / l1_ratio
            penalty, slopes, by_fold = 0.0, np.zeros(width), np.zeros((len(rows), width))
            if largest > 1e-10:
                penalty, by_fold = _choose(moments, grams, at, largest * PENALTIES, l1_ratio, ranking_tolerance)
                start = by_fold.mean(axis=0)
                slopes = _path(whole, cross, 1.0, np.array([penalty]), start, l1_ratio, _FINAL_TOLERANCE)[:, 0]
            held_out = np.empty(len(x))
            intercepts = moments.training_mean[:, at] - (moments.training_mean[:, :width] * by_fold).sum(axis=1)
            for own, intercept, column in zip(rows, intercepts, (data[:, :width] @ by_fold.T).T, strict=True):
                held_out[own] = intercept + column[own]
            unit = scale[at] if np.isfinite(scale[at]) else 0.0
            coefficients = slopes * unit / scale[:width]
            intercept = mean[at] - mean[:width] @ coefficients
            inner = list(zip(rows, by_fold * unit / scale[:width], strict=True))
            models.append(LinearModel(intercept, coefficients, penalty * unit, mean[at] + unit * held_out, inner))
    return models


def _choose(
    moments: _Moments, grams: Matrix, at: int, penalties: Vector, l1_ratio: float, tolerance: float
) -> tuple[float, Matrix]:
    """The penalty with the least validation error for response `at`, and each fold's slopes there."""
    count, width, _ = grams.shape
    crosses = np.ascontiguousarray(moments.training[:, at, :width])
    slopes = np.zeros((count, width, len(penalties)))
    errors = np.full(len(penalties), np.inf)
    start, stop = 0, _FIRST_STRETCH
    while start < len(penalties) and start <= errors.argmin() + _PATIENCE:
        tol = tolerance * l1_ratio * penalties[start:stop][-1]
        for fold in range(count):
            square, warm = moments.training[fold, at, at], slopes[fold, :, start - 1]
            slopes[fold, :, start:stop] = _path(
                grams[fold], crosses[fold], square, penalties[start:stop], warm, l1_ratio, tol
            )
        new, held = slopes[:, :, start:stop], moments.validation
        excess = (new * (held[:, :width, :width] @ new - 2 * held[:, :width, at, None])).sum(axis=1)
        errors[start:stop] = np.round(excess.mean(axis=0), 12)  # so that rounding noise breaks no tie
        start, stop = stop, stop + _STRETCH
    best = int(errors.argmin())
    return float(penalties[best]), slopes[:, :, best]
