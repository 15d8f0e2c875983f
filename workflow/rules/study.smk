# The study's sources and folds, and helpers for its rules.

from mroscar import plan
from mroscar.report.contents import FIGURES, TABLES

RESULTS = f"results/{STUDY.name}"
LOGS = f"{RESULTS}/logs"
SITES = [plan.folder_name(site) for site in STUDY.external.sites]
RAW_TRIAL = [] if STUDY.trial.table else ["trial"]
SOURCES = RAW_TRIAL + SITES
INSURED = SOURCES if plan.uses_insurance(STUDY) else []
FOLDS = range(1, STUDY.estimation.folds + 1)
EXAMPLE_FILES = example_files(STUDY.example)
RELEASED = [
    *TABLES,
    *["bootstrap"] * bool(STUDY.inference.bootstrap),
    *["scores"] * bool(STUDY.inference.score),
]


def step(name):
    """A rule's `request`: its part of the study, and the hashes of its code and its raw files."""
    return lambda wildcards: request(
        name,
        wildcards,
        plan.settings_for(STUDY, name, dict(wildcards)),
        plan.raw_files(STUDY, name, wildcards),
    )


def raw(name):
    """A rule's raw files. Their content decides whether it reruns, and their timestamps do not."""
    return lambda wildcards: [
        path if path in EXAMPLE_FILES else ancient(path) for path in plan.raw_files(STUDY, name, wildcards)
    ]


def each(pattern, sources):
    return [pattern.format(source=source) for source in sources]


def bootstrap_jobs():
    total, size = STUDY.inference.bootstrap, STUDY.inference.bootstrap_per_job
    pattern = rules.bootstrap.output.replicates
    return [pattern.format(first=first, last=min(first + size, total) - 1) for first in range(0, total, size)]


def every_output():
    once = [rules.validate, rules.impute, rules.fit_external, rules.estimate, rules.infer, rules.describe]
    once += [rules.negative_control, rules.diagnose, rules.release, rules.figures, rules.report]
    once += [rules.link] * bool(SOURCES) + [rules.insure_trial] * ("trial" in INSURED)
    once += [rules.score] * bool(STUDY.inference.score)
    once += [rules.summarize_bootstrap] * bool(STUDY.inference.bootstrap)
    by_source = [(rule, SOURCES) for rule in (rules.ingest, rules.clean, rules.interpolate)]
    by_source += [(rules.exclude, SITES), (rules.insure, SITES if INSURED else [])]
    return [
        *(str(path) for rule in once for path in rule.output),
        *(path for rule, sources in by_source for pattern in rule.output for path in each(pattern, sources)),
        *(pattern.format(fold=fold) for pattern in rules.fit_fold.output for fold in FOLDS),
        *bootstrap_jobs(),
    ]


def manifest_request(wildcards):
    seeds = {
        "estimation": STUDY.estimation.seed,
        **({"example": STUDY.example.seed} if STUDY.example else {}),
    }
    return request("manifest", wildcards, {"name": STUDY.name, "study_file": CONFIGURATION.study_file, "seeds": seeds})
