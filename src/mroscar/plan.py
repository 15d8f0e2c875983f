"""What each step is told: only the part of the study that it uses, so that a change reruns no more than it must."""

from collections.abc import Mapping
from typing import Any

from mroscar.study.cohort import INSURED, TRIAL
from mroscar.study.files import TableFiles, sas_catalog
from mroscar.study.model import Study

_BASELINE_METHOD = "racer"


def folder_name(source: str) -> str:
    """A site's name as a folder's. Anything but a letter, digit, `_` or `-` becomes `+` and its code."""
    return "".join(c if c.isalnum() or c in "_-" else f"+{ord(c):02x}" for c in source)


def source_named(study: Study, folder: str) -> str:
    return next(name for name in study.extracts() if folder_name(name) == folder)


def uses_insurance(study: Study) -> bool:
    return INSURED in study.covariates.names()


def raw_files(study: Study, step: str, wildcards: Mapping[str, str]) -> list[str]:
    """The user's files that a job reads."""
    tables: list[TableFiles | None] = {
        "link": [study.trial.links],
        "validate": [study.trial.table, study.external.table],
        "score": [study.inference.score],
    }.get(step, [])
    paths = [path for table in tables if table for path in table.paths()]
    if step == "ingest":
        paths = study.extracts()[source_named(study, wildcards["source"])].paths()
    return list(dict.fromkeys([*paths, *filter(None, map(sas_catalog, paths))]))


def all_raw_files(study: Study) -> list[str]:
    jobs = [("ingest", {"source": folder_name(name)}) for name in study.extracts()]
    jobs += [(step, {}) for step in ("link", "validate", "score")]
    return list(dict.fromkeys(path for step, wildcards in jobs for path in raw_files(study, step, wildcards)))


def _estimation(study: Study, stages: str, *keys: str) -> dict[str, Any]:
    chosen = {"learners": set(stages.split()), **dict.fromkeys(("seed", *keys), True)}
    return {"estimation": study.estimation.model_dump(include=chosen)}  # type: ignore[arg-type]


def _dump(section: Any) -> Any:
    """Only what the study file gave, so that a new key with a default leaves old results current."""
    return section and section.model_dump(mode="json", exclude_unset=True)


def settings_for(study: Study, step: str, wildcards: Mapping[str, str]) -> dict[str, Any]:
    inference, listed = study.inference, {"listed": list(study.methods)}
    fitted = {"methods": sorted({_BASELINE_METHOD, *study.methods}, key=[*study.methods, _BASELINE_METHOD].index)}
    level, splits = {"level": inference.level}, ("folds", "repeats")
    source = source_named(study, wildcards["source"]) if "source" in wildcards else TRIAL
    sites = list(study.external.sites)
    match step:
        case "example":
            return study.example.model_dump() if study.example else {}
        case "ingest":
            variables = study.variables(source == TRIAL).model_dump(exclude_defaults=True)
            return {"source": source, "extract": _dump(study.extracts()[source]), "variables": variables}
        case "link":
            return {"links": _dump(study.trial.links), "sites": sites}
        case "clean":
            return {"source": source, "position": study.growth.position}
        case "exclude":
            return {"source": source, "exclusions": study.exclusions.model_dump()}
        case "interpolate":
            return study.growth.model_dump(exclude={"position"})
        case "insure":
            return {
                "source": source,
                "insurance": _dump(study.insurance),
                "sites": sites if source == TRIAL else [],
            }
        case "validate":
            return {
                "trial": study.variables(True).model_dump(exclude_defaults=True),
                "external": study.variables(False).model_dump(exclude_defaults=True),
                "trial_table": _dump(study.trial.table),
                "external_table": _dump(study.external.table),
                "outcome": study.outcome.column,
                "covariates": study.covariates.model_dump(exclude={"after_randomization"}),
                "propensity": None if isinstance(study.trial.propensity, str) else study.trial.propensity,
            }
        case "impute":
            return _estimation(study, "imputation")
        case "fit_external":
            return _estimation(study, "external")
        case "fit_fold":
            return {"fold": int(wildcards["fold"]), **fitted, **_estimation(study, "calibration", *splits)}
        case "estimate":
            return {**fitted, **listed, **_estimation(study, "final", *splits, "imputed_in_final")}
        case "negative_control":
            borrowing = [method for method in study.methods if method != _BASELINE_METHOD]
            return {"methods": borrowing, **_estimation(study, "external calibration", *splits)}
        case "infer":
            chosen = inference.model_dump(include={"modifiers", "subgroups", "level"})
            return {**listed, **chosen, **_estimation(study, "", "imputed_in_final")}
        case "diagnose":
            return {
                **listed,
                **level,
                "quantiles": inference.quantiles,
                "better": study.outcome.better,
                **_estimation(study, ""),
            }
        case "bootstrap":
            replicates = [int(wildcards["first"]), int(wildcards["last"]) + 1]
            return {
                "replicates": replicates,
                **listed,
                **_estimation(study, "calibration final", *splits, "imputed_in_final"),
            }
        case "summarize_bootstrap":
            return level
        case "score":
            chosen = inference.model_dump(include={"modifiers", "score_id", "level"})
            gaps = study.covariates.missing == "indicator"
            return {
                **listed,
                **chosen,
                "score": _dump(inference.score),
                "gaps": gaps,
                "estimation": study.estimation.model_dump(),
            }
        case "release":
            return study.report.model_dump(include={"min_count", "show_scores", "synthetic"})
        case "figures" | "report":
            page = {"title", "description", "min_count"} if step == "report" else set()
            return {
                **study.report.model_dump(include={"labels", "order", "synthetic", *page}),
                **level,
                "primary": study.primary(),
                "outcome": study.outcome.model_dump(),
                **(_page(study) if page else {}),
            }
    return {}


def _page(study: Study) -> dict[str, Any]:
    return {
        "name": study.name,
        "estimation": study.estimation.model_dump(),
        "bootstrap": study.inference.bootstrap,
        "clustered": bool(study.trial.cluster),
        "prespecified": study.inference.modifiers is not None,
        "missing": study.covariates.missing,
    }
