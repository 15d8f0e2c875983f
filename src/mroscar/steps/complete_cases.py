"""The average effect with and without the people who lack a covariate."""

from mroscar.pipeline.job import Job
from mroscar.pipeline.layouts import SE_AND_LIMITS, Layout
from mroscar.pipeline.plan import Plan, Settings

SAMPLES = Layout(
    "racer's average effect with and without those who lack a covariate. It is empty if no one does.",
    {
        "sample": "everyone with an arm and an outcome, adjusted for the covariates that none lack; or complete cases.",
        "estimate": "The mean of ψ.",
        **SE_AND_LIMITS,
        "p_value": "Two-sided, against no effect.",
    },
)


def settings(plan: Plan) -> Settings:
    return {
        "level": plan.study.inference.level,
        **plan.horizon(),
        **plan.estimation("folds", "repeats", stages="calibration"),
    }


def run(job: Job) -> None:
    from mroscar.inference.complete_cases import everyone_and_complete_cases
    from mroscar.pipeline.loading import horizon_of, load_trial, options_of

    data, options, horizon = load_trial(job), options_of(job.settings), horizon_of(job.settings)
    job.write(
        "samples",
        everyone_and_complete_cases(data.table, data.features, options, job.settings["level"], horizon),
        SAMPLES,
    )
