"""Fit each method's final stage on the held-out pseudo-outcomes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mroscar.pipeline.job import Job
from mroscar.pipeline.layouts import HELD_OUT, ID, METHOD, MODELS, Layout
from mroscar.pipeline.plan import Plan, Settings

if TYPE_CHECKING:
    import pandas as pd

    from mroscar.estimation.pseudo_outcomes import ArmMeans
    from mroscar.estimation.stack import Stack
    from mroscar.pipeline.loading import Loaded

CATE = Layout(
    "Each analysed participant's CATE by each method.",
    {
        **ID,
        **METHOD,
        "estimate": "The CATE, averaged over repeats.",
        "split_sd": "Its standard deviation over repeats.",
        "departure_sd": "For safe_oscar, the posterior SD of the CATE less the average effect.",
    },
)
EVALUATION = Layout(
    "What each method predicts for a person without their own outcome. racer is always here, as the comparator.",
    {
        **ID,
        **METHOD,
        **HELD_OUT,
        "cate": "The CATE from a final stage that also left the person out.",
        "control_prediction": "The predicted outcome without treatment.",
        "control_centile": "Its place, from 0 to 1, among the same fit's predictions: the score of baseline risk.",
    },
)
SPLITS = Layout(
    "The answer by each split into folds.",
    {
        **METHOD,
        "repeat": "Which split, from 1.",
        "ate": "The average effect.",
        "cate_sd": "The standard deviation of the CATEs.",
        "cate_distance": "Their root mean square distance from the average over splits.",
    },
)
WEIGHTS = Layout(
    "safe_oscar's weights, averaged over folds and repeats.",
    {
        "candidate": "The candidate.",
        "baseline_weight": "Its weight in the baseline m.",
        "cate_weight": "Its weight in the CATE.",
    },
)


def settings(plan: Plan) -> Settings:
    estimation = plan.estimation("folds", "repeats", "imputed_in_final", stages="final")
    return {"methods": plan.fitted_methods(), "listed": plan.study.methods, **estimation}


def _arm_means(job: Job, data: Loaded) -> ArmMeans:
    import numpy as np

    from mroscar.samples.matrices import ARMS

    folds = [dict(list(table.groupby("model"))) for table in job.read_all("means")]
    return {
        name: np.array(
            [[[data.array(own[arm]) for arm in ARMS] for _, own in fold[name].groupby("repeat")] for fold in folds]
        )
        .swapaxes(0, 1)
        .copy()
        for name in folds[0]
    }


def _weights(job: Job, stacks: dict[str, Stack]) -> pd.DataFrame:
    import pandas as pd

    from mroscar.inference.splits import stack_weights

    for name, stack in stacks.items():
        by_fold = [table[table["method"] == name].groupby("repeat")["weight"] for table in job.read_all("weights")]
        return stack_weights(stack, [own.to_numpy() for repeats in by_fold for _, own in repeats])
    return pd.DataFrame(columns=list(WEIGHTS.columns))


def run(job: Job) -> None:
    import pandas as pd

    from mroscar.estimation.final import Correction, fit_final, held_out_effects
    from mroscar.estimation.folds import trial_folds
    from mroscar.estimation.held_out import held_out, prognosis
    from mroscar.estimation.methods import METHODS
    from mroscar.estimation.pseudo_outcomes import held_out_means
    from mroscar.estimation.stack import Stack
    from mroscar.inference.splits import split_summary
    from mroscar.pipeline.coefficients import model_table, term_names
    from mroscar.pipeline.loading import load_trial, options_of
    from mroscar.samples.analysis_table import analysed, trial_sample
    from mroscar.samples.checks import masked_notes

    data, options, listed = load_trial(job), options_of(job.settings), job.settings["listed"]
    trial, rows = data.trial, data.rows
    job.notes += masked_notes(trial_sample(analysed(data.table), data.features)[1], data.features, listed)
    means, folds = _arm_means(job, data), trial_folds(trial, options.folds, options.repeats, options.seed)
    finals = {name: fit_final(METHODS[name], trial, rows, means, folds, options) for name in job.settings["methods"]}
    effects = {name: finals[name].predict(rows, means) for name in listed}
    stacks = {name: final.stage for name, final in finals.items() if isinstance(final.stage, Stack)}
    sds = {name: stack.departure_sd(rows, means) for name, stack in stacks.items()}
    cates = [
        data.frame(
            method=name, estimate=own.mean(axis=0), split_sd=own.std(axis=0), departure_sd=sds.get(name, float("nan"))
        )
        for name, own in effects.items()
    ]
    job.write("cate", pd.concat(cates), CATE)
    evaluations = [
        data.frame(
            method=name,
            **vars(held_out(trial, held_out_means(means[name], folds))),
            cate=held_out_effects(final, trial, rows, means, folds),
            **vars(prognosis(means[name], folds)),
        )
        for name, final in finals.items()
    ]
    job.write("held_out", pd.concat(evaluations), EVALUATION)
    splits = [split_summary(finals[name].pseudo_outcomes, own).assign(method=name) for name, own in effects.items()]
    job.write("splits", pd.concat(splits), SPLITS)
    job.write("weights", _weights(job, stacks), WEIGHTS)
    models = (
        (f"{name}; repeat {repeat}", model, term_names(data.features, final.stage.blocks))
        for name, final in finals.items()
        if isinstance(final.stage, Correction)
        for repeat, model in enumerate(final.stage.models, 1)
    )
    job.write("models", model_table(models), MODELS)
