"""Missing outcomes: how many in each arm, and the average effect once responders stand in for the rest."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mroscar.base.arrays import Vector
from mroscar.base.seeds import stream
from mroscar.estimation.methods import SEEN
from mroscar.learners.any_learner import fit_probability
from mroscar.samples.analysis_table import covariates_of, trial_sample, usable
from mroscar.samples.encoding import SHARED, Feature, by_variable, in_block, kept_apart_in, learn_features
from mroscar.samples.matrices import ARMS, Rows, Trial

LEAST_RESPONSE = 0.05


def attrition(table: pd.DataFrame) -> pd.DataFrame:
    """From the trial's analysis table."""
    rows = [
        (
            arm,
            int((table["treated"] == code).sum()),
            int(table["outcome"][table["treated"] == code].isna().sum()),
        )
        for code, arm in enumerate(ARMS)
    ]
    counts = pd.DataFrame(rows, columns=["arm", "randomized", "outcome_missing"])
    return counts.assign(share=counts["outcome_missing"] / counts["randomized"])


def sample_with_gaps(people: pd.DataFrame, features: Sequence[Feature]) -> tuple[Trial, Rows]:
    """People beyond the analysed may have labels and gaps that those do not, so they are encoded afresh."""
    names = {SHARED: list(by_variable(in_block(features, *SEEN)))}
    categories = [feature.variable for feature in features if feature.kind == "level"]
    return trial_sample(
        people, learn_features(covariates_of(people), None, names, categories, True, kept_apart=kept_apart_in(features))
    )


def response_weights(table: pd.DataFrame, features: Sequence[Feature], trial: Trial, seed: int) -> Vector:
    """For each analysed person, 1 / P(outcome observed | covariates, arm), by a logistic lasso in each arm."""
    everyone, rows = sample_with_gaps(usable(table), features)
    responded, x = ~np.isnan(everyone.outcome), rows.matrix(SEEN)
    probability = np.ones(len(everyone))
    for arm in (False, True):
        own, rng = everyone.treated == arm, stream(seed, "response", int(arm))
        model = fit_probability("lasso", x[own], responded[own] * 1.0, everyone.units[own], rng)
        probability[own] = model.predict(x[own])
    weights = everyone.in_table_order(1 / np.maximum(probability, LEAST_RESPONSE))
    return weights[everyone.in_table_order(responded)][trial.place]
