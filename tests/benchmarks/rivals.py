"""The peers, and MR-OSCAR built from default LassoCV. Each gives the trial's CATEs, and any interval."""

import numpy as np
import pandas as pd
from doubleml import DoubleMLData, DoubleMLIRM
from econml.dml import CausalForestDML
from econml.dr import DRLearner
from econml.metalearners import TLearner
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LassoCV, LogisticRegression
from sklearn.model_selection import StratifiedKFold
from sklearn.preprocessing import StandardScaler

FOLDS = 5


class Propensity(ClassifierMixin, BaseEstimator):
    """Known to be a half in the trial. When pooled, the last column marks the external rows, where it is estimated."""

    def __init__(self, pooled=False):
        self.pooled = pooled

    def fit(self, x, a, sample_weight=None):
        self.classes_, outside = np.array([0, 1]), (x[:, -1] > 0) & self.pooled
        self.external_ = LogisticRegression().fit(x[outside], a[outside]) if len(np.unique(a[outside])) == 2 else None
        return self

    def predict_proba(self, x):
        outside = self.external_.predict_proba(x)[:, 1] if self.external_ else 0
        p = np.clip(np.where((x[:, -1] > 0) & self.pooled, outside, 0.5), 0.01, 0.99)
        return np.column_stack([1 - p, p])

    def predict(self, x):
        return (self.predict_proba(x)[:, 1] > 0.5) * 1


class Arrays:
    """Standardized columns. Pooling keeps only the shared ones; the nuisances also see the source."""

    def __init__(self, study, pooled):
        people = pd.concat([study.trial, study.external], ignore_index=True) if pooled else study.trial
        columns = pd.get_dummies(
            people[study.shared if pooled else study.trial_only + study.shared], drop_first=True, dtype=float
        )
        self.x = StandardScaler().fit_transform(columns.loc[:, columns.std() > 0])
        self.y, self.a, self.pooled = people.y.to_numpy(), people.a.to_numpy(), pooled
        self.source = (np.arange(len(people)) >= len(study.trial))[:, None] * 1.0 if pooled else None
        self.trial = self.x[: len(study.trial)]


def dr_learner(data, folds=FOLDS):
    model = DRLearner(
        model_propensity=Propensity(data.pooled),
        model_regression=LassoCV(),
        model_final=LassoCV(),
        cv=folds,
        random_state=0,
    )
    return model.fit(data.y, data.a, X=data.x, W=data.source).effect(data.trial), None


def t_learner(data):
    model = TLearner(models=LassoCV())
    model.fit(data.y, data.a, X=data.x)
    return model.effect(data.trial), None


def causal_forest(data, **options):
    model = CausalForestDML(
        model_y=LassoCV(),
        model_t=Propensity(data.pooled),
        discrete_treatment=True,
        cv=FOLDS,
        n_jobs=1,
        random_state=0,
        **options,
    )
    model.fit(data.y, data.a, X=data.x, W=data.source)
    return model.effect(data.trial), model.effect_interval(data.trial)


def double_ml(data):
    """Its CATE is the projection of its pseudo-outcome on a basis: here, every covariate."""
    x = data.x if data.source is None else np.hstack([data.x, data.source])
    model = DoubleMLIRM(
        DoubleMLData.from_arrays(x, data.y, data.a),
        LassoCV(),
        Propensity(data.pooled),
        draw_sample_splitting=False,
    )
    model.set_sample_splitting(list(StratifiedKFold(FOLDS, shuffle=True, random_state=0).split(x, data.a)))
    basis = pd.DataFrame(np.column_stack([np.ones(len(x)), data.x]))
    limits = model.fit().cate(basis).confint(basis[: len(data.trial)]).to_numpy()
    return limits[:, 1], (limits[:, 0], limits[:, 2])


PEERS = {
    "DRLearner": dr_learner,
    "TLearner": t_learner,
    "CausalForestDML": causal_forest,
    "DoubleML": double_ml,
}


def lasso_cv_mr_oscar(study, repeats):
    """For the paper's design, whose columns are already on one scale."""
    trial, external = study.trial, study.external
    z, v = external[study.shared].to_numpy(), external[study.external_only].to_numpy()
    y, a, seen = trial.y.to_numpy(), trial.a.to_numpy(), trial[study.trial_only + study.shared].to_numpy()
    own_z = trial[study.shared].to_numpy()
    imputed = np.column_stack([LassoCV().fit(z, column).predict(own_z) for column in v.T])
    x, effects = np.hstack([seen, imputed]), []
    offsets = [
        LassoCV()
        .fit(np.hstack([z, v])[external.a == arm], external.y[external.a == arm])
        .predict(np.hstack([own_z, imputed]))
        for arm in (0, 1)
    ]
    for repeat in range(repeats):
        own, contrasts = np.empty((2, len(y))), []
        for train, test in StratifiedKFold(FOLDS, shuffle=True, random_state=repeat).split(x, a):
            rows = [train[a[train] == arm] for arm in (0, 1)]
            means = np.array(
                [offsets[arm] + LassoCV().fit(x[rows[arm]], (y - offsets[arm])[rows[arm]]).predict(x) for arm in (0, 1)]
            )
            own[:, test] = means[:, test]
            contrasts.append(means[1] - means[0])
        psi = 2 * (2 * a - 1) * (y - own.mean(axis=0))
        effects.append(np.mean(contrasts, axis=0) + LassoCV().fit(seen, psi - own[1] + own[0]).predict(seen))
    return np.mean(effects, axis=0)
