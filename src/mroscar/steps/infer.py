"""The average effect, and intervals for the CATE, its coefficients and subgroups."""

from dataclasses import asdict

from mroscar.pipeline.job import Job
from mroscar.pipeline.layouts import BAND, ID, INTERVAL, METHOD, SE_AND_LIMITS, TERM, Layout
from mroscar.pipeline.plan import Plan, Settings

LAYOUTS = {
    "ate": Layout(
        "The average effect by each method.",
        {**METHOD, "estimate": "The mean of ψ.", **SE_AND_LIMITS, "p_value": "Two-sided, against no effect."},
    ),
    "intervals": Layout("Each kind of interval for each participant's CATE.", {**ID, **METHOD, **INTERVAL}),
    "widths": Layout(
        "The paper's table of interval widths.",
        {
            **METHOD,
            "kind": INTERVAL["kind"],
            "mean_width": "The mean width.",
            "median_width": "The median width.",
            "lower_quartile": "The lower quartile of the widths.",
            "upper_quartile": "Their upper quartile.",
            "mean_radius": "The mean of a quarter of the squared width.",
        },
    ),
    "coefficients": Layout(
        "The projection of the CATE on the modifiers.",
        {
            **METHOD,
            **TERM,
            "reference": "The level that this one is compared with.",
            "scale": "The column's standard deviation, or the gap between its two values.",
            "estimate": "The change in the effect for one unit of the column, the others held fixed.",
            **SE_AND_LIMITS,
            **BAND,
        },
    ),
    "subgroups": Layout(
        "The average effect in each prespecified subgroup.",
        {
            **METHOD,
            **TERM,
            "people": "The subgroup's size.",
            "estimate": "The mean of ψ in it.",
            **SE_AND_LIMITS,
            **BAND,
        },
    ),
    "heterogeneity": Layout(
        "The test that the effect varies with none of the modifiers.",
        {
            **METHOD,
            "statistic": "The robust score test's F.",
            "df": "The modifier columns tested.",
            "p_value": "Its p-value.",
        },
    ),
}


def settings(plan: Plan) -> Settings:
    chosen = plan.study.inference.model_dump(include={"modifiers", "subgroups", "level"})
    return {"listed": plan.study.methods, **chosen, **plan.estimation("imputed_in_final")}


def run(job: Job) -> None:
    import pandas as pd

    from mroscar.estimation.methods import METHODS
    from mroscar.inference import projection
    from mroscar.inference.credible import credible_intervals
    from mroscar.inference.heterogeneity import heterogeneity_test
    from mroscar.inference.regression import mean
    from mroscar.inference.subgroups import subgroups_of
    from mroscar.pipeline.loading import load_trial, options_of

    data, options, settings = load_trial(job), options_of(job.settings), job.settings
    trial, rows, level = data.trial, data.rows, settings["level"]
    modifiers = projection.modifiers_of(trial, rows, data.features, settings["modifiers"])
    subgroups = subgroups_of(trial, rows, data.features, settings["subgroups"])
    job.notes += modifiers.notes + subgroups.notes
    pseudo_outcomes = data.by_method(job.read("held_out"), "pseudo_outcome")
    tables: dict[str, list[pd.DataFrame]] = {name: [] for name in LAYOUTS}
    for method in settings["listed"]:
        psi, blocks = pseudo_outcomes[method], METHODS[method].final_stage_blocks(options.imputed_in_final)
        designs = {
            "projection": modifiers.design,
            "post_lasso": projection.selected_by_lasso(trial, rows, blocks, psi, options.seed),
        }
        fits = {kind: projection.project(design, trial, rows, psi) for kind, design in designs.items()}
        intervals = {kind: fit.intervals(rows, level) for kind, fit in fits.items()}
        if METHODS[method].stacked:
            effects, sds = (data.by_method(job.read("cate"), name)[method] for name in ("estimate", "departure_sd"))
            intervals["credible"] = credible_intervals(effects, sds, trial, psi, level)
        own = {
            "ate": pd.DataFrame([asdict(mean(psi, trial.cluster, level))]),
            "intervals": pd.concat(data.frame(kind=kind, **table) for kind, table in intervals.items()),
            "widths": pd.DataFrame(
                {"kind": kind, **projection.interval_widths(table)} for kind, table in intervals.items()
            ),
            "coefficients": projection.coefficients(modifiers, fits["projection"], level),
            "subgroups": subgroups.effects(trial, psi, level),
            "heterogeneity": pd.DataFrame([asdict(heterogeneity_test(modifiers.design.matrix(rows), psi, trial))]),
        }
        for name, table in own.items():
            tables[name].append(table.assign(method=method))
    for name, layout in LAYOUTS.items():
        job.write(name, pd.concat(tables[name]), layout)
