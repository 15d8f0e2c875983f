"""Whether the effect varies, and whether an estimated CATE finds who benefits.

The evaluations relate ψ to held-out predictions. Each person's ψ also helped to predict for the others, so
every pair of people enters such a statistic twice. That can double its variance, and the errors here allow for it.
"""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from mroscar.base.arrays import Codes, Matrix, Vector
from mroscar.base.errors import InputError
from mroscar.inference.regression import Estimate, by_cluster, degrees_of_freedom, interval, ols
from mroscar.samples.matrices import Trial

REUSE = np.sqrt(2)
NOT_ESTIMABLE = Estimate(0.0, np.inf, -np.inf, np.inf, 1.0)
"""For a slope or a gap when everyone has the same prediction."""
_SHARES = np.arange(1, 21) / 20


@dataclass(frozen=True)
class HeterogeneityTest:
    """An F test that the projection's slopes are all zero."""

    statistic: float
    df: int
    p_value: float


def heterogeneity_test(design: Matrix, psi: Vector, trial: Trial) -> HeterogeneityTest:
    """The robust score test: Hotelling's T² of the centred modifiers times the centred ψ.

    Unlike the Wald test, it is not upset by rare categories or by many modifiers. It is by a group
    with no events, so for a binary outcome the ordinary F test must reject as well.
    """
    x = design[:, 1:] - design[:, 1:].mean(axis=0)
    if not x.shape[1]:
        return HeterogeneityTest(0.0, 0, 1.0)
    basis, centred = np.linalg.qr(x)[0], psi - psi.mean()
    scores = by_cluster(basis * centred[:, None], trial.cluster)
    solution, _, rank, _ = np.linalg.lstsq(scores, np.ones(len(scores)))
    tests = [_f_test((scores @ solution).mean(), int(rank), len(scores) - int(rank))]
    if trial.binary:
        tests.append(
            _f_test(np.sum((centred @ basis) ** 2) / (centred @ centred), x.shape[1], len(x) - design.shape[1])
        )
    return max(tests, key=lambda test: test.p_value)


def _f_test(explained: float, df: int, rest: int) -> HeterogeneityTest:
    statistic = explained / df / (max(1 - explained, 1e-12) / rest)
    return HeterogeneityTest(float(statistic), df, float(fdtrc(df, rest, statistic)))


@dataclass(frozen=True)
class Evaluation:
    """Of one method's held-out `predicted` CATEs. `sign` is 1 if a higher outcome is better, else −1."""

    psi: Vector
    predicted: Vector
    clusters: Codes | None
    sign: int
    level: float

    def calibration(self) -> Estimate:
        """The slope of ψ on the prediction: 1 if it is calibrated, 0 if it is noise."""
        if np.ptp(self.predicted) == 0:
            return NOT_ESTIMABLE
        centred = self.predicted - self.predicted.mean()
        fit = ols(np.column_stack([np.ones(len(centred)), centred]), self.psi, self.clusters)
        se = REUSE * float(np.linalg.norm(fit.influence[:, 1]))
        return interval(fit.coefficients[1], se, degrees_of_freedom(self.clusters), self.level, one_sided=True)

    def rate(self) -> Estimate:
        """The area under the targeting curve (RATE, weighted as AUTOC), as a benefit."""
        size = len(self.psi)
        by_rank = np.cumsum(1 / np.arange(size, 0, -1))[::-1]
        return self._benefit((self._by_person(by_rank) - 1) / size)

    def targeting_curve(self) -> pd.DataFrame:
        """How much more than average each top share, by predicted benefit, benefits."""
        rows = [
            {"share": share, **asdict(self._benefit(self._slice(0, share) - 1 / len(self.psi)))} for share in _SHARES
        ]
        curve = pd.DataFrame(rows).drop(columns="p_value")
        curve.loc[np.isinf(curve["se"]), ["se", "lower", "upper"]] = 0.0  # no ranking, so exactly no gain
        return curve

    def gap(self, groups: int) -> Estimate:
        """The benefit in the top group less that in the bottom one."""
        self._check(groups)
        return self._benefit(self._slice(0, 1 / groups) - self._slice(1 - 1 / groups, 1))

    def quantile_effects(self, groups: int) -> pd.DataFrame:
        """The effect in each group, from the most predicted benefit to the least."""
        self._check(groups)
        rows, everyone = [], np.full(len(self.psi), 1 / len(self.psi))
        for group in range(groups):
            weights = self._slice(group / groups, (group + 1) / groups)
            se = np.hypot(self._se(everyone), REUSE * self._se(weights - everyone))
            effect = interval(float(weights @ self.psi), se, degrees_of_freedom(self.clusters), self.level)
            rows.append({"group": group + 1, "predicted": weights @ self.predicted, **asdict(effect)})
        return pd.DataFrame(rows).drop(columns="p_value")

    def _check(self, groups: int) -> None:
        if not 2 <= groups <= len(self.psi) // 2:
            raise InputError(f"groups must be from 2 to {len(self.psi) // 2}, not {groups}.")

    def _by_person(self, by_rank: Vector) -> Vector:
        """A value for each rank, from the most benefit down, given to each person. Ties share theirs."""
        _, tie, sizes = np.unique(-self.sign * self.predicted, return_inverse=True, return_counts=True)
        return (np.add.reduceat(by_rank, np.cumsum(sizes) - sizes) / sizes)[tie]

    def _slice(self, start: float, stop: float) -> Vector:
        """Weights that average the people between two shares of the ranking."""
        edges = np.clip(np.linspace(0, 1, len(self.psi) + 1), start, stop)
        return self._by_person(np.diff(edges) / (stop - start))

    def _se(self, weights: Vector) -> float:
        moves = by_cluster((weights * (self.psi - self.psi.mean()))[:, None], self.clusters)
        return float(np.linalg.norm(moves) * np.sqrt(len(moves) / (len(moves) - 1)))

    def _benefit(self, contrast: Vector) -> Estimate:
        if np.abs(contrast).sum() < 1e-9:
            return NOT_ESTIMABLE
        df = degrees_of_freedom(self.clusters)
        return interval(self.sign * contrast @ self.psi, REUSE * self._se(contrast), df, self.level, one_sided=True)
