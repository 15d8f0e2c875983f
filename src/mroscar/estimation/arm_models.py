"""Three ways to model both arms. Each predicts [arm, person], and has inner held-out predictions for its own rows."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mroscar.base.arrays import Mask, Matrix, Vector
from mroscar.learners.any_learner import Model
from mroscar.learners.lasso import LinearModel
from mroscar.samples.matrices import ARMS


class ArmModels(Protocol):
    def predict(self, x: Matrix) -> Matrix: ...

    def held_out(self, treated: Mask) -> Vector: ...

    def parts(self) -> dict[str, Model]: ...


@dataclass(frozen=True)
class ByArm:
    control: Model
    treated: Model

    def predict(self, x: Matrix) -> Matrix:
        return np.array([self.control.predict(x), self.treated.predict(x)])

    def held_out(self, treated: Mask) -> Vector:
        values = np.empty(len(treated))
        values[~treated], values[treated] = self.control.held_out, self.treated.held_out
        return values

    def parts(self) -> dict[str, Model]:
        return dict(zip(ARMS, (self.control, self.treated), strict=True))


def interactions(x: Matrix, arm: Vector, centre: Vector, share: float) -> Matrix:
    """Main effects, the arm, and the arm times each centred column."""
    coded = (arm - share)[:, None]
    return np.hstack([x, coded, coded * (x - centre)])


@dataclass(frozen=True)
class Joint:
    model: Model
    centre: Vector
    share: float

    def predict(self, x: Matrix) -> Matrix:
        designs = (interactions(x, np.full(len(x), arm), self.centre, self.share) for arm in (0, 1))
        return np.array([self.model.predict(design) for design in designs])

    def held_out(self, treated: Mask) -> Vector:
        return self.model.held_out

    def parts(self) -> dict[str, Model]:
        return {"joint": self.model}


def refine(joint: Joint, x: Matrix, y: Vector, treated: Mask) -> ArmModels:
    """Refit each arm by ridge, with each slope's prior SD set to its size in the joint model.

    A lasso shrinks the slopes that it keeps, and is slow to give an interaction to a strong main effect. This
    undoes the first, and lets whatever predicts the outcome differ between the arms. It needs a linear learner.
    """
    model, width = joint.model, x.shape[1]
    if not isinstance(model, LinearModel) or model.by_fold is None:
        return joint
    noise = float(np.mean((y - model.held_out) ** 2)) or 1.0

    def ridge(slopes: Vector, people: Mask) -> tuple[float, Vector]:
        size = np.hypot(slopes[:width], slopes[width + 1 :] * np.sqrt(joint.share * (1 - joint.share)))
        kept, coefficients = np.flatnonzero(size), np.zeros(width)
        own = x[np.ix_(people, kept)]
        scaled = (own - own.mean(axis=0)) * size[kept]
        gram = scaled.T @ scaled + noise * np.eye(len(kept))
        coefficients[kept] = size[kept] * np.linalg.solve(gram, y[people] @ scaled)
        return y[people].mean() - own.mean(axis=0) @ coefficients[kept], coefficients

    arms = []
    for arm in (~treated, treated):
        held_out = np.empty(len(y))
        for rows, slopes in model.by_fold:  # each inner fold's own sizes, so that it stays held out
            others = arm.copy()
            others[rows] = False
            intercept, coefficients = ridge(slopes, others if others.any() else arm)
            held_out[rows] = intercept + x[rows] @ coefficients
        arms.append(LinearModel(*ridge(model.coefficients, arm), np.nan, held_out[arm]))
    return ByArm(*arms)
