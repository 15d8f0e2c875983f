"""The pages of the paper's simulations, of the validation studies, and of planning."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mroscar.inference.projection import POST_LASSO_WARNING
from mroscar.report.html import render_page
from mroscar.report.table import Table
from mroscar.report.wording import method_label, number
from mroscar.study.designs import HELD_OUT, PlantedDesign, TimedDesign, design_of

_STUDIES = {
    "v_effect": "The effect of V",
    "size": "The trial's size",
    "mismatch": "The mismatch fractions",
    "r2": "The predictability of V",
}
_FAMILIES = {
    "paper": "The paper's design",
    "greenlight": "Greenlight-like",
    "planted": "Planted",
    "timed": "A time to an event",
    "curved": "Curved",
}
_TRAITS = {
    "corrupted": "misleading external data",
    "constant": "constant effect",
    "nonlinear": "nonlinear in V",
    "shifted": "V given Z differs",
    "binary": "binary outcome",
}
_INTERVALS = {
    "ate": "Average effect",
    "subgroups": "Subgroups",
    "subgroups_band": "Subgroups, band",
    "coefficients": "Coefficients",
    "coefficients_band": "Coefficients, band",
}
_CATE_INTERVALS = {
    "projection": "Projection",
    "projection_band": "Projection, band",
    "every_modifier": "Projection on every covariate",
    "post_lasso": "Post-lasso",
    "credible": "Credible",
    "credible_unusual": "Credible, most unusual tenth",
}
_FINDINGS = {
    "names_either": "Names a driver or a rule",
    "finds_true_driver": "Names a true driver first",
    "names_rule": "Names a rule",
    "interaction_1": "An interaction test rejects",
}
_TESTS = {
    "heterogeneity": "Any heterogeneity",
    "heterogeneity_every_modifier": "The same, every covariate",
    "calibration": "Calibration slope",
    "gap": "Group gap",
    "rate": "RATE",
}


def setting_label(key: str) -> str:
    design = design_of(key)
    traits = [text for name, text in _TRAITS.items() if getattr(design, name, False)]
    if isinstance(design, PlantedDesign):
        traits += filter(
            None,
            [
                design.population and f"in {design.population}{' (held out)' * (design.population in HELD_OUT)}",
                design.pattern and f"{design.pattern} effect",
                f"{design.clusters} clusters" * bool(design.clusters),
                f"{design.external} external data" * (design.external != "helpful"),
            ],
        )
    traits += [design.estimand] if isinstance(design, TimedDesign) else []
    return ", ".join([_FAMILIES[key.split(",")[0]], f"n = {design.size}", *traits])


def _metrics(summary: pd.DataFrame, keys: Sequence[str], metrics: Mapping[str, str], percent: bool = False) -> Table:
    """Each mean with its Monte Carlo error, a row a method under each setting."""
    scale, like = (100, 1.0) if percent else (1, 0.01)
    rows: list[list[str]] = []
    for key in keys:
        rows.append([setting_label(key)])
        for method, own in summary[summary["setting"] == key].groupby("method", sort=False):
            cells = {
                row.metric: f"{number(scale * row.mean, like)} ({number(scale * row.se, like)})"
                for row in own.itertuples()
            }
            rows.append([method_label(str(method)), *(cells.get(metric, "–") for metric in metrics)])
    return Table(["Method", *metrics.values()], rows)


def _claims(claims: pd.DataFrame) -> Table:
    rows: list[list[str]] = []
    for study, own in claims.groupby("study", sort=False):
        rows.append([_STUDIES[str(study)]])
        for claim, truths in own.groupby("claim", sort=False):
            cells = [
                f"{row.verdict.capitalize()}. Holds in {row.held} of {row.comparisons}; "
                f"weakest {number(row.weakest, 0.01)} ({number(row.se, 0.01)})."
                for row in truths.itertuples()
            ]
            rows.append([str(claim), *cells])
    return Table(["Claim", "Against the CATE given U and Z", "Against the contrast with V"], rows)


def _replicates(summary: pd.DataFrame, keys: Sequence[str]) -> int:
    return int(summary["replicates"][summary["setting"].isin(keys)].min())


def simulations_page(
    summary: pd.DataFrame,
    claims: pd.DataFrame,
    studies: Mapping[str, Sequence[str]],
    figures: Mapping[str, bytes],
) -> str:
    metrics = {
        "rmse": "RMSE",
        "gap_to_sr_oscar": "Less SR-OSCAR's",
        "imputation_risk": "Imputation risk",
        "imputation_risk_closed_form": "Its closed form",
    }
    return render_page(
        Path(__file__).with_name("simulations.html"),
        figures,
        claims=_claims(claims),
        verdicts=claims["verdict"][claims["metric"] == "rmse"].value_counts().to_dict(),
        further=_metrics(summary, studies["further"], metrics),
        replicates=_replicates(summary, studies["size"]),
    )


def validation_page(accuracy: pd.DataFrame, coverage: pd.DataFrame) -> str:
    errors = {"rmse": "RMSE", "gap_to_racer": "Less RACER's", "under_safety_bound": "Room under the bound"}
    scored, covered = (list(summary["setting"].unique()) for summary in (accuracy, coverage))
    spreads = coverage[coverage["metric"] == "effect_sd"]
    return render_page(
        Path(__file__).with_name("validation.html"),
        {},
        planted=any(isinstance(design_of(key), PlantedDesign) for key in (*scored, *covered)),
        accuracy=_metrics(accuracy, scored, errors),
        intervals=_metrics(coverage, covered, _INTERVALS, percent=True),
        cate_intervals=_metrics(coverage, covered, _CATE_INTERVALS, percent=True),
        tests=_metrics(coverage, list(spreads["setting"].unique()), _TESTS, percent=True),
        findings=_metrics(coverage, covered, _FINDINGS, percent=True),
        clipped_sd=round(max(spreads["mean"], default=0), 4),
        replicates=(accuracy["replicates"].max(), coverage["replicates"].max()),
        post_lasso_warning=POST_LASSO_WARNING,
    )


def planning_page(summary: pd.DataFrame, figure: bytes, notes: Sequence[str], settings: Mapping[str, Any]) -> str:
    headers = {
        "ate_width": "Interval width",
        "ate_power": "Power",
        "cate_width": "CATE interval width",
        "heterogeneity_power": "Power for heterogeneity",
        "cate_rmse": "CATE RMSE",
    }
    rows: list[list[str]] = []
    for pattern, own in summary.groupby("pattern", sort=False):
        rows.append([f"{str(pattern).capitalize()} effect"])
        for row in own.to_dict("records"):
            cells = [
                f"{row[name]:.0%}\u00a0({100 * row[f'{name}_se']:.0f})"
                if "power" in name
                else number(row[name], summary[name].max(), 3)
                for name in headers
            ]
            rows.append([f"{row['size']:,}, {method_label(row['method'])}", *cells])
    results = Table(["Trial size and method", *headers.values()], rows)
    about = {"results": results, "notes": list(dict.fromkeys(notes)), "complete": summary["complete_share"].iloc[0]}
    return render_page(Path(__file__).with_name("planning.html"), {"planning": figure}, **about, **settings)
