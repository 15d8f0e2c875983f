"""Whether leaving out people with a missing covariate changes the answer."""

from collections.abc import Sequence
from dataclasses import asdict, fields

import pandas as pd

from mroscar.base.errors import InputError
from mroscar.base.terms import BASELINE_METHOD
from mroscar.estimation.fitting import cross_fit
from mroscar.estimation.held_out import held_out
from mroscar.estimation.options import Options
from mroscar.estimation.pseudo_outcomes import held_out_means
from mroscar.estimation.timed_samples import uncensored_trial
from mroscar.inference.attrition import sample_with_gaps
from mroscar.inference.regression import Estimate
from mroscar.inference.stratified import average_effect
from mroscar.samples.checks import check_size
from mroscar.samples.encoding import SHARED, TRIAL_ONLY, Feature, by_variable, in_block
from mroscar.samples.follow_up import Horizon


def everyone_and_complete_cases(
    table: pd.DataFrame, features: Sequence[Feature], options: Options, level: float, horizon: Horizon | None = None
) -> pd.DataFrame:
    """racer's average effect among all who have an arm and an outcome, and among those with every covariate too.

    Each adjusts only for the covariates that all its people have: whether one is missing can follow from the arm.
    There are no rows if these are the same people, and none for a sample that is too small.
    """
    everyone = table[table["treated"].notna() & table["outcome"].notna()]
    gaps = {name: everyone[f"x_{name}"].isna() for name in by_variable(in_block(features, TRIAL_ONLY, SHARED))}
    complete = everyone[~pd.DataFrame(gaps, everyone.index).any(axis=1)]
    whole = [feature for feature in features if feature.variable in gaps and not gaps[feature.variable].any()]
    samples = {"everyone": (everyone, whole), "complete cases": (complete, features)}
    found = []
    for name, (people, known) in samples.items() if len(complete) < len(everyone) else ():
        try:
            trial, rows = sample_with_gaps(
                uncensored_trial(people, known, horizon) if horizon and len(people) else people, known
            )
            check_size(trial, options.folds)
        except InputError:
            continue
        folds, _, means = cross_fit([BASELINE_METHOD], trial, rows, options)
        psi = held_out(trial, held_out_means(means[BASELINE_METHOD], folds)).pseudo_outcome
        found.append({"sample": name, **asdict(average_effect(psi, trial, level))})
    kinds = {"sample": "str", **{field.name: "float" for field in fields(Estimate)}}
    return pd.DataFrame(found, columns=list(kinds)).astype(kinds)
