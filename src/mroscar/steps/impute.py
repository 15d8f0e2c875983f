"""Learn V from Z in the external data, and impute it in the trial."""

from mroscar.pipeline.job import Job
from mroscar.pipeline.layouts import ID, MODELS, QUALITY, Layout
from mroscar.pipeline.plan import Jobs, Plan, Settings

IMPUTED = Layout("V̂ for each analysed participant.", ID, "An imputed column; a probability for a level.")
HELD_OUT = Layout("How well V is predicted in the external data, held out.", QUALITY)
TRANSPORT = Layout("How well V is predicted in the trial, where the trial has it.", QUALITY)


def settings(plan: Plan) -> Settings:
    return plan.estimation(stages="imputation")


def jobs(plan: Plan) -> Jobs:
    return [{}] if plan.study.has_external() else []


def run(job: Job) -> None:
    from mroscar.estimation.imputation import fit_imputation
    from mroscar.inference.balance import imputation_quality
    from mroscar.pipeline.coefficients import model_table, term_names
    from mroscar.pipeline.loading import load_external, load_trial, options_of
    from mroscar.samples.encoding import EXTERNAL_ONLY, SHARED

    data = load_trial(job)
    external, names = load_external(job, data.features), term_names(data.features, [EXTERNAL_ONLY])
    imputer = fit_imputation(external, data.features, options_of(job.settings))
    imputed = imputer.predict(data.rows.blocks[SHARED])
    job.write("imputed", data.frame(**{f"x_{name}": imputed[:, at] for at, name in enumerate(names)}), IMPUTED)
    for output, layout, observed, predicted in (
        ("quality", HELD_OUT, external.external_only, imputer.held_out(len(external.shared))),
        ("transport", TRANSPORT, data.rows.blocks[EXTERNAL_ONLY], imputed),
    ):
        job.write(output, imputation_quality(data.features, observed, predicted, list(imputer.two_values)), layout)
    terms = term_names(data.features, [SHARED])
    job.write("models", model_table((names[at], model, terms) for at, model in imputer.models.items()), MODELS)
