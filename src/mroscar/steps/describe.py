"""Describe the samples: balance and overlap."""

from mroscar.base.terms import GROUPS
from mroscar.pipeline.job import Job
from mroscar.pipeline.layouts import TERM, Layout

_STATISTICS = {"count": "People at this level", "mean": "The mean or share", "sd": "The standard deviation"}
BALANCE = Layout(
    "The covariates of the analysed, by arm and source.",
    {
        "block": "trial_only, shared or external_only.",
        **TERM,
        "kind": "number, level, or missing for an indicator.",
        **{f"{group}_{name}": f"{text}: {group}." for group in GROUPS for name, text in _STATISTICS.items()},
        "trial_fewest": "The people who differ from the commonest value, in the arm with fewest; 0 if none do.",
        "external_fewest": "The same in the external data.",
        "smd_arms": "The standardized difference, treated less control.",
        "smd_sources": "The standardized difference, trial less external.",
    },
)
OVERLAP = Layout(
    "Participants outside the external data's range or levels.",
    {
        "variable": "The shared covariate; missing for any of them.",
        "outside": "How many.",
        "share": "Their share.",
    },
)
OUTCOME = Layout(
    "The kind of outcome, and where the external data have it.",
    {
        "binary": "It is 0 or 1, so effects are risk differences.",
        "external_arms": "The arms with an external model.",
        "fewest": "The people who differ from the commonest outcome, in the arm with fewest.",
    },
)


def run(job: Job) -> None:
    import pandas as pd

    from mroscar.inference.balance import balance, overlap, unusual
    from mroscar.pipeline.loading import load_external, load_trial
    from mroscar.samples.checks import borrowed_arms
    from mroscar.samples.matrices import ARMS

    data = load_trial(job)
    external = load_external(job, data.features)
    job.write("balance", balance(data.trial, data.rows, external, data.features), BALANCE)
    if job.wants("overlap"):
        job.write("overlap", overlap(data.rows, external, data.features), OVERLAP)
    arms = " and ".join(ARMS[arm] for arm in borrowed_arms(external))
    fewest = min(unusual(data.trial.outcome[data.trial.treated == arm]) for arm in (0, 1))
    job.write(
        "outcome", pd.DataFrame([{"binary": data.trial.binary, "external_arms": arms, "fewest": fewest}]), OUTCOME
    )
