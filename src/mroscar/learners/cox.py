"""Cox's proportional hazards, with Breslow's handling of ties and a weak ridge. Columns are standardized."""

from dataclasses import dataclass

import numpy as np

from mroscar.base.arrays import Codes, Mask, Matrix, Vector

_EVENTS_A_COLUMN = 8
_LEAST_SIGNAL = 4.0  # z², for a column to enter; it rises with their number


@dataclass(frozen=True)
class RiskSets:
    """A person is at risk at steps 0 to `last`, and `fails` at that one or leaves. With −1 they never are."""

    last: Codes
    fails: Mask
    steps: int

    def failures(self) -> Vector:
        return np.bincount(self.last[self.fails], minlength=self.steps)

    def totals(self, values: Vector) -> Vector:
        """The sum over those at risk, at each step."""
        return np.bincount(self.last + 1, values, self.steps + 1)[:0:-1].cumsum()[::-1]


def _derivatives(x: Matrix, risk: Vector, sets: RiskSets, columns: Codes) -> tuple[Vector, Matrix, Vector]:
    """The score for every column, and their information: with the `columns`, and with themselves."""
    failures, totals = sets.failures(), np.maximum(sets.totals(risk), 1e-300)
    expected = risk * np.append(0, np.cumsum(failures / totals))[sets.last + 1]
    means = np.array([sets.totals(risk * column) for column in x.T]).T / totals[:, None]
    information = x.T @ (x[:, columns] * expected[:, None]) - means.T @ (means[:, columns] * failures[:, None])
    return (sets.fails - expected) @ x, information, expected @ x**2 - failures @ means**2


def relative_hazards(x: Matrix, sets: RiskSets) -> Vector:
    """Each person's, by Newton's method. A slope has a standard normal prior, so a perfect predictor stays finite."""
    slopes, every = np.zeros(x.shape[1]), np.arange(x.shape[1])
    for _ in range(50 * bool(len(slopes))):
        score, information, _ = _derivatives(x, np.exp(x @ slopes), sets, every)
        step = np.linalg.solve(information + np.eye(len(slopes)), score - slopes)
        slopes += step / max(np.abs(x @ step).max() / 3, 1)
        if np.abs(step).max() < 1e-9:
            break
    return np.asarray(np.exp(x @ slopes))


def predictors(x: Matrix, sets: RiskSets, most: int = 30) -> list[int]:
    """The columns that predict failure, strongest first: each enters by its score test, given those before it."""
    chosen: list[int] = []
    while len(chosen) < min(sets.fails.sum() // _EVENTS_A_COLUMN, x.shape[1], most):
        risk = relative_hazards(x[:, chosen], sets)
        score, between, own = _derivatives(x, risk, sets, np.array(chosen, int))
        explained = between @ np.linalg.inv(between[chosen] + np.eye(len(chosen)))
        signal = (score - explained @ score[chosen]) ** 2 / (own - (explained * between).sum(axis=1) + 1)
        signal[chosen] = 0
        if signal[best := int(np.round(signal, 6).argmax())] < max(_LEAST_SIGNAL, 1.5 * np.log(x.shape[1])):
            break
        chosen.append(best)
    return chosen
