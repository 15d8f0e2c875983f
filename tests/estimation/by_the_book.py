"""The paper's estimators in a few lines, from its equations and with none of the package's code."""

import numpy as np
from sklearn.base import clone

U, Z, V, V_HAT = ["u1", "u2"], ["z1", "z2", "z3"], ["v1", "v2"], ["v1_hat", "v2_hat"]
# external model's columns, where it is evaluated, calibration columns, final columns
RECIPES = {
    "racer": (None, None, U + Z, U + Z),
    "sr_oscar": (Z, Z, U + Z, U + Z),
    "sr_oscar_shared": (Z, Z, Z, Z),
    "r_oscar": (Z + V, Z + V, U + Z + V, U + Z + V),
    "mr_oscar": (Z + V, Z + V_HAT, U + Z + V_HAT, U + Z),
}


def estimate(method, trial, external, propensity, folds, regressor):
    """The CATE of each participant, the average effect, and its standard error."""

    def fit(frame, columns, y):
        return clone(regressor).fit(frame[columns].to_numpy(), y)

    trial = trial.copy()
    for name in V:
        trial[f"{name}_hat"] = fit(external, Z, external[name]).predict(trial[Z].to_numpy())
    learned_on, evaluated_at, calibration, final = RECIPES[method]
    y, a = trial.y.to_numpy(), trial.a.to_numpy()
    mu = np.zeros((2, folds.max() + 1, len(trial)))
    for arm in (0, 1):
        rows = external[external.get("a", 0 * external.y) == arm]
        offset = np.zeros(len(trial))
        if learned_on and len(rows):
            offset = fit(rows, learned_on, rows.y).predict(trial[evaluated_at].to_numpy())
        for fold in range(folds.max() + 1):
            train = (a == arm) & (folds != fold)
            mu[arm, fold] = offset + fit(trial[train], calibration, (y - offset)[train]).predict(
                trial[calibration].to_numpy()
            )
    mu0, mu1 = mu[:, folds, np.arange(len(trial))]
    m = (1 - propensity) * mu1 + propensity * mu0
    psi = (2 * a - 1) * (y - m) / np.where(a == 1, propensity, 1 - propensity)
    own, averaged = (0, 0) if method == "racer" else (mu1 - mu0, (mu[1] - mu[0]).mean(axis=0))
    cate = averaged + fit(trial, final, psi - own).predict(trial[final].to_numpy())
    return cate, psi.mean(), psi.std(ddof=1) / np.sqrt(len(psi))
