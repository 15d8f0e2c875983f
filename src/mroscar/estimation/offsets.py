"""What a calibration starts from: the external predictions as they are, or with slopes that the trial fits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mroscar.base.arrays import Mask, Matrix, Vector
from mroscar.estimation.methods import Calibration
from mroscar.learners.clipping import Limits, limits_of
from mroscar.learners.lasso import standardize
from mroscar.samples.matrices import Rows

_SLOPE_PENALTY = 2.0  # in people: enough to share a slope between two predictions that nearly agree


@dataclass(frozen=True)
class Guard:
    """The trial's limits for each covariate and external prediction. They depend on no outcome of the trial's."""

    blocks: dict[str, Limits]
    offsets: dict[tuple[str, int], Limits]

    def clip(self, rows: Rows) -> Rows:
        return Rows(
            {name: limits.clip(rows.blocks[name]) for name, limits in self.blocks.items()},
            {key: limits.clip(rows.offsets[key]) for key, limits in self.offsets.items()},
        )


def guard_of(rows: Rows) -> Guard:
    return Guard(
        {name: limits_of(matrix) for name, matrix in rows.blocks.items() if not np.isnan(matrix).any()},
        {key: limits_of(values[:, None]) for key, values in rows.offsets.items()},
    )


def as_given(calibration: Calibration, rows: Rows) -> Matrix:
    """Indexed by [arm, person]. An arm with no prediction to take starts from zero."""
    present = {arm: values for (view, arm), values in rows.offsets.items() if view in calibration.views}
    lent = next(iter(present.values())) if present and calibration.offset == "either arm" else np.zeros(len(rows))
    return np.array([present.get(arm, lent) for arm in (0, 1)])


def scores(views: Sequence[str], rows: Rows) -> tuple[Matrix, Matrix]:
    """A column a view: the mean prediction over the external arms; and their contrast, if there are two."""
    levels, contrasts = [], []
    for view in views:
        arms = [rows.offsets[view, arm] for arm in (0, 1) if (view, arm) in rows.offsets]
        levels += [np.mean(arms, axis=0)] if arms else []
        contrasts += [arms[1] - arms[0]] if len(arms) == 2 else []
    return np.reshape(levels, (len(levels), len(rows))).T, np.reshape(contrasts, (len(contrasts), len(rows))).T


@dataclass(frozen=True)
class Slopes:
    views: Sequence[str]
    on_levels: Vector
    on_contrasts: Vector

    def predict(self, rows: Rows) -> Matrix:
        levels, contrasts = scores(self.views, rows)
        return levels @ self.on_levels + np.outer([-0.5, 0.5], contrasts @ self.on_contrasts)


def fit_slopes(views: Sequence[str], rows: Rows, outcome: Vector, treated: Mask) -> Slopes:
    """Least squares within the arms, so the external outcome's level and units do not matter."""
    levels, contrasts = scores(views, rows)
    design = np.hstack([levels, contrasts * (treated - 0.5)[:, None]])
    for arm in (treated, ~treated):  # by way of standardize, which leaves a constant exactly zero
        design[arm] = standardize(design[arm])[0] * design[arm].std(axis=0)
    standard, _, scale = standardize(design)
    gram = standard.T @ standard + _SLOPE_PENALTY * np.eye(len(scale))
    slopes = np.linalg.solve(gram, outcome @ standard) / scale
    return Slopes(views, *np.split(slopes, [levels.shape[1]]))
