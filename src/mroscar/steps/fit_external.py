"""Fit the external outcome models, and predict for the trial."""

import pandas as pd

from mroscar.estimation.external import fit_external
from mroscar.estimation.methods import VIEWS
from mroscar.estimation.samples import ARMS
from mroscar.steps.columns import ID
from mroscar.steps.job import Job
from mroscar.steps.loading import load_external, load_trial, options_of
from mroscar.steps.models import MODELS, model_table, term_names
from mroscar.tables.artifacts import Layout

OFFSETS = Layout(
    "The external models' predictions for each analysed participant.",
    {
        **ID,
        "view": "shared (from Z), imputed (from Z and V̂) or observed (from Z and the masked V; r_oscar's alone).",
        "arm": "The arm whose external rows the model was fitted on.",
        "prediction": "The predicted outcome.",
    },
)


def run(job: Job) -> None:
    data = load_trial(job)
    fitted = fit_external(load_external(job, data.features), list(VIEWS), options_of(job.settings))
    offsets = fitted.with_offsets(data.rows).offsets
    frames = [data.frame(view=view, arm=ARMS[arm], prediction=values) for (view, arm), values in offsets.items()]
    job.write("offsets", pd.concat(frames), OFFSETS)
    models = (
        (
            f"{ARMS[arm]}, on Z{' and V' * sees_v}",
            model,
            term_names(data.features, VIEWS["observed" if sees_v else "shared"]),
        )
        for (sees_v, arm), model in fitted.models.items()
    )
    job.write("models", model_table(models), MODELS)
