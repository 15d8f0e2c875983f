"""Peers that borrow through one external score, which they get beside the trial's covariates."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from sklearn.ensemble import HistGradientBoostingRegressor
from stochtree import BCFModel

from mroscar.inference.regression import independent_columns
from mroscar.simulation.replicate import PROPENSITY
from tests.benchmarks import rivals


def external_score(study):
    """Each participant's untreated outcome, as boosted trees learn it from the external data."""
    people = pd.concat([study.trial.assign(a=0), study.external], ignore_index=True)
    x, size = pd.get_dummies(people[[*study.shared, "a"]]).to_numpy(float), len(study.trial)
    model = HistGradientBoostingRegressor(
        max_iter=500, max_depth=3, early_stopping=True, validation_fraction=0.15, random_state=0
    )
    return model.fit(x[size:], study.external.y).predict(x[:size])


def with_score(study, score):
    return rivals.Arrays(replace(study, trial=study.trial.assign(score=score), shared=[*study.shared, "score"]), False)


def bcf(data):
    """stochtree's defaults. `tau_hat_train` has a column for each draw of the whole CATE."""
    model = BCFModel()
    model.sample(
        X_train=data.x,
        Z_train=data.a * 1.0,
        y_train=data.y,
        propensity_train=np.full(len(data.y), PROPENSITY),
        general_params={"num_threads": 1, "random_seed": 0},
    )
    return model.tau_hat_train.mean(axis=1), tuple(np.quantile(model.tau_hat_train, [0.025, 0.975], axis=1))


CATE_PEERS = {
    "BCF": bcf,
    "CausalForestDML": partial(rivals.causal_forest, min_samples_leaf=15),
    "DRLearner": rivals.dr_learner,
}


def adjusted(trial, covariates):
    """The arm's coefficient in OLS, and its HC1 error."""
    x = np.column_stack([np.ones(len(trial)), trial.a, covariates])
    fit = sm.OLS(trial.y.to_numpy(), x[:, independent_columns(x)]).fit(cov_type="HC1")
    return fit.params[1], fit.bse[1]


def average_effects(study, score):
    """ANCOVA has the trial's covariates, and PROCOVA the score alone."""
    own = rivals.Arrays(study, False).x
    covariates = {"Unadjusted": own[:, :0], "ANCOVA": own, "PROCOVA": score}
    covariates["ANCOVA with the score"] = np.column_stack([own, score])
    return {name: adjusted(study.trial, x) for name, x in covariates.items()}
