"""The study's report."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from mroscar.base.doubts import doubts_in
from mroscar.disclosure.vocabulary import CREDIBLE_WARNING, NO_OUTCOME, POST_LASSO_WARNING, SOME
from mroscar.report.answer import answer
from mroscar.report.benefit_tables import benefit_tables
from mroscar.report.benefit_words import rule_finding, rule_row, rule_words
from mroscar.report.html import render_page
from mroscar.report.page_tables import page_tables
from mroscar.report.wording import Names, method_label

_METHODS = {
    "racer": "uses the trial alone.",
    "sr_oscar": "borrows a model of the shared covariates, and calibrates it on all of the trial's.",
    "sr_oscar_shared": "borrows a model of the shared covariates, and calibrates it on those alone.",
    "r_oscar": "borrows through the shared and external-only covariates, using the trial's true values of the latter.",
    "mr_oscar": "borrows through the shared and external-only covariates, imputing the latter in the trial.",
    "safe_oscar": "weighs lassos with and without borrowing, and a Bayesian model in which the effect may follow "
    "a slope, a threshold, a subgroup or baseline risk.",
}
_METHODS_ALONE = {
    "racer": "fits the outcome in each arm, and then the effect.",
    "safe_oscar": _METHODS["safe_oscar"].replace("lassos with and without borrowing", "several lassos"),
}


def study_page(
    tables: Mapping[str, pd.DataFrame],
    figures: Mapping[str, bytes],
    notes: Sequence[str],
    settings: Mapping[str, Any],
) -> str:
    names, flow = Names(settings), tables["flow"]
    lost = flow["people"][(flow["step"] == NO_OUTCOME) & (flow["group"] != "external")]
    rule, external = rule_row(tables, names), "borrowing" in tables
    described = _METHODS if external else _METHODS_ALONE
    doubts = doubts_in(notes, settings.get("accept_warnings", ()))
    return render_page(
        Path(__file__).with_name("study.html"),
        figures,
        **settings,
        **tables["outcome"].iloc[0],
        names=names,
        answer=answer(tables, names),
        tables=page_tables(tables, names) | benefit_tables(tables, names),
        varies=names.primary_rows(tables["variation"])["varies"].iloc[0],
        rule_finding=rule_finding(tables, names),
        unproven_rule=rule_words(tables, names) if rule["treats"] == SOME and not rule["named"] else None,
        attrition=bool(lost.isna().any() or lost.any()),
        warnings=[doubt for doubt in doubts if doubt.stands],
        accepted=[doubt for doubt in doubts if doubt.accepted],
        notes=[doubt.text for doubt in doubts if not doubt.key],
        methods=[
            (method_label(name), described[name]) for name in tables["borrowing" if external else "ate"]["method"]
        ],
        external=external,
        primary_label=method_label(names.primary),
        credible="credible" in set(tables["widths"]["kind"]),
        credible_warning=CREDIBLE_WARNING,
        post_lasso_warning=POST_LASSO_WARNING,
        version=version("mroscar"),
    )
