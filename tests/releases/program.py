"""A user's program: it uses every name in docs/python.md and docs/planning.md, and prints its tables as JSON.

It runs in the folder of the tables study. Each pin keeps its own copy, which is never edited.
"""

import json

import pandas as pd
from sklearn.linear_model import Ridge

from mroscar import CATELearner, InputError, plan_trial
from mroscar.growth import length_for_age_z, weight_for_age_z, weight_for_length_z

trial, external, new_people = (pd.read_csv(f"data/{name}.csv") for name in ("trial", "external", "new_people"))
COLUMNS = {"outcome": "y", "shared": ["age", "sex", "region"], "external_only": ["insured"], "categorical": ["region"]}
tables = {}


def keep(name, table, **labels):
    tables.setdefault(name, []).append(pd.DataFrame(table).assign(**labels))


def attributes(result, names=("estimate", "se", "lower", "upper", "p_value")):
    return [{name: getattr(result, name) for name in names}]


# Every method, and every call after `fit`.
for method in ("racer", "sr_oscar", "sr_oscar_shared", "r_oscar", "mr_oscar", "safe_oscar"):
    learner = CATELearner(method, treatment="a", trial_only=["literacy"], folds=2, repeats=1, **COLUMNS)
    learner = learner.fit(trial) if method == "racer" else learner.fit(trial, external)
    evaluation, people = learner.evaluation(), {"id": new_people["id"]}
    results = {
        "effect": people | {"cate": learner.effect(frame=new_people)},
        "ate": attributes(learner.ate()),
        "weighted_ate": attributes(learner.ate(response_weighted=True)),
        "interval": learner.effect_interval(new_people).assign(**people),
        "post_lasso": learner.effect_interval(new_people, "post_lasso").assign(**people),
        "band": learner.effect_interval(frame=new_people, kind="projection", simultaneous=True).assign(**people),
        "coefficients": learner.coefficients(),
        "subgroups": learner.subgroup_effects(by="sex"),
        "heterogeneity": attributes(learner.heterogeneity_test(), ["statistic", "df", "p_value"]),
        "calibration": attributes(evaluation.calibration()),
        "rate": attributes(evaluation.rate()),
        "gap": attributes(evaluation.gap(groups=2)),
        "quantiles": evaluation.quantile_effects(groups=2),
        "targeting": evaluation.targeting_curve(),
        "attrition": learner.attrition(),
        "splits": learner.splits(),
        "flow": [{"sample": sample, **counts} for sample, counts in learner.flow_.items()],
    }
    if method != "racer":
        check = learner.borrowing_check()
        results["borrowing"] = attributes(
            check, ["verdict", "control_error", "treated_error", "pseudo_outcome_variance"]
        )
        for name in ("check", "extra_participants", "cate_gain", "negative_control"):
            results[name] = attributes(getattr(check, name))
        results["overlap"] = learner.overlap()
    if method == "mr_oscar":
        results["imputation"] = learner.imputation_quality()
        results["imputation_in_trial"] = learner.imputation_quality(frame=trial)
        results["bootstrap_ate"] = learner.bootstrap(replicates=2)
        results["bootstrap_cate"] = learner.bootstrap(frame=new_people, replicates=2).assign(**people)
    if method == "safe_oscar":
        results["weights"] = learner.weights()
    for name, table in results.items():
        keep(name, table, method=method)

# Every argument, and each form of `learners` and of the treatment.
gaps = trial.assign(literacy=trial["literacy"].mask(trial.index % 9 == 0))
for form, learners, treatment in (
    ("name", "ridge", trial["a"]),
    ("regressor", Ridge(), 2 * trial["a"] - 1),
    ("by stage", {"imputation": "lasso", "external": Ridge(), "calibration": "ridge", "final": "ridge"}, trial.a == 1),
):
    learner = CATELearner(
        method="mr_oscar",
        treatment="a",
        trial_only=["literacy"],
        missing="indicator",
        propensity=0.5,
        strata=["region"],
        cluster="household",
        modifiers=["age"],
        level=0.9,
        folds=2,
        repeats=2,
        random_state=1,
        imputed_in_final=True,
        learners=learners,
        better="lower",
        **COLUMNS,
    ).fit(trial=gaps.assign(a=treatment), external=external.query("a == 0").drop(columns="a"))
    keep("arguments_coefficients", learner.coefficients(), learners=form)
    keep("arguments_rate", attributes(learner.evaluation().rate()), learners=form)

# Doubtful input gets a note, and bad input an InputError.
doubtful = trial.assign(months=12 * trial["age"])
learner = CATELearner("racer", outcome="y", treatment="a", shared=["age", "months"], folds=2, repeats=1).fit(doubtful)
assert any("months" in note for note in learner.notes_)
try:
    learner.fit(trial.drop(columns="y"))
except InputError as error:
    assert isinstance(error, ValueError)
else:
    raise AssertionError("a trial without its outcome was accepted")

child = {"sex": ["male", "female", "female", "male"], "age_days": [0, 365, 800, 4000]}
weight = {"weight_kg": [3.3, 9.1, 12.0, 35.0]}
length = {"length_cm": [50.0, 74.2, 88.0, 140.0], "position": ["lying", "standing", None, "standing"]}
scores = {
    "weight_for_length": weight_for_length_z(**child, **weight, **length),
    "weight_for_age": weight_for_age_z(**child, **weight),
    "length_for_age": length_for_age_z(**child, **length),
}
keep("growth", child | scores)

plan = plan_trial(
    external.query("a == 0"),
    effect=0.5,
    sizes=[60],
    patterns=["constant", "linear", "subgroup"],
    modifier="age",
    propensity=0.5,
    method="mr_oscar",
    replicates=2,
    estimation={"folds": 2, "repeats": 1},
    random_state=1,
    **COLUMNS,
)
keep("plan", plan)

print(json.dumps({name: pd.concat(parts).to_dict("list") for name, parts in tables.items()}))
