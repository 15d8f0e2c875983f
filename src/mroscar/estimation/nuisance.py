"""The arm means of one fold, calibrated on everyone outside it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mroscar.base.arrays import Mask, Matrix, Vector
from mroscar.base.seeds import stream
from mroscar.estimation.arm_models import ArmModels, ByArm, Joint, interactions, refine
from mroscar.estimation.methods import METHODS, Calibration
from mroscar.estimation.options import Options
from mroscar.estimation.stacking import convex_weights
from mroscar.learners.any_learner import Model, fit_model
from mroscar.samples.matrices import Rows, Trial


def _offset_keys(calibration: Calibration, rows: Rows) -> list[tuple[str, int] | None]:
    """For each arm, the external prediction that it starts from."""
    keys = [(calibration.view or "", arm) for arm in (0, 1)]
    present = [key for key in keys if key in rows.offsets]
    fallback = present[0] if calibration.lend_offset and present else None
    return [key if key in present else fallback for key in keys]


def _offsets(calibration: Calibration, rows: Rows) -> Matrix:
    return np.array([rows.offsets[key] if key else np.zeros(len(rows)) for key in _offset_keys(calibration, rows)])


def _own_arm(means: Matrix, treated: Mask) -> Vector:
    return np.where(treated, means[1], means[0])


@dataclass(frozen=True)
class FoldFit:
    discrepancies: dict[Calibration, ArmModels]
    weights: dict[str, Vector]
    """For each stacked method, the weight of each of its calibrations."""

    def predict(self, rows: Rows) -> dict[str, Matrix]:
        """The means under control and under treatment, for each calibration and each stack."""
        means = {
            calibration.name: _offsets(calibration, rows) + models.predict(rows.matrix(calibration.blocks))
            for calibration, models in self.discrepancies.items()
        }
        for name, weights in self.weights.items():
            candidates = [means[calibration.name] for calibration in METHODS[name].calibrations]
            means[name] = np.tensordot(weights, candidates, axes=1)
        return means


def fit_fold(
    methods: Iterable[str], trial: Trial, rows: Rows, training: Mask, options: Options, key: Sequence[int]
) -> FoldFit:
    """Fit Y less the external prediction on the `training` people. No one else's outcome is read.

    `key` is the repeat and the fold. A stack's weights come from inner cross-validation, for the same reason.
    """
    rows, outcome, treated, units = (
        rows.take(training),
        trial.outcome[training],
        trial.treated[training],
        trial.units[training],
    )
    learner = options.learners.calibration
    arm_models: dict[tuple, Model] = {}  # methods often have an arm model in common
    joints: dict[tuple, Joint] = {}

    def calibrate(calibration: Calibration) -> ArmModels:
        x = rows.matrix(calibration.blocks)
        residual = outcome - _own_arm(_offsets(calibration, rows), treated)
        if calibration.form != "by arm":
            if (inputs := (calibration.view, calibration.blocks)) not in joints:
                centre, share = np.where(np.ptp(x, axis=0) > 0, x.mean(axis=0), x[0]), float(treated.mean())
                design, rng = interactions(x, treated, centre, share), stream(options.seed, "joint", *key)
                joints[inputs] = Joint(fit_model(learner, design, residual, units, rng), centre, share)
            return joints[inputs] if calibration.form == "joint" else refine(joints[inputs], x, residual, treated)
        names = [(offset, calibration.blocks, arm) for arm, offset in enumerate(_offset_keys(calibration, rows))]
        for arm, name in enumerate(names):
            if name not in arm_models:
                own, rng = treated == arm, stream(options.seed, "calibration", *key, arm)
                arm_models[name] = fit_model(learner, x[own], residual[own], units[own], rng)
        return ByArm(arm_models[names[0]], arm_models[names[1]])

    fit = FoldFit({}, {})
    for method in map(METHODS.__getitem__, methods):
        fit.discrepancies.update({calibration: calibrate(calibration) for calibration in method.calibrations})
        if method.stacked:
            held_out = [
                _own_arm(_offsets(calibration, rows), treated) + fit.discrepancies[calibration].held_out(treated)
                for calibration in method.calibrations
            ]
            fit.weights[method.name] = convex_weights(np.array(held_out).T, outcome)
    return fit
