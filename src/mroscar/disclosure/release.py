"""From the analysis's tables to those that may leave the secure environment. The report shows nothing else."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mroscar.disclosure.benefit import release_benefit
from mroscar.disclosure.counts import protect_counts
from mroscar.disclosure.outcomes import is_risk, release_outcomes, size_withheld, too_few
from mroscar.disclosure.rare_events import protect_rare_events, round_risks
from mroscar.disclosure.rounding import coarsened
from mroscar.inference.credible import CREDIBLE_WARNING
from mroscar.inference.projection import POST_LASSO_WARNING

Tables = Mapping[str, pd.DataFrame]
AS_THEY_ARE = (
    "ate",
    "weighted",
    "complete_cases",
    "heterogeneity",
    "evaluation",
    "quantiles",
    "targeting",
    "splits",
    "weights",
)
_CAUTIONS = {"post_lasso": POST_LASSO_WARNING, "credible": CREDIBLE_WARNING}
_OVERLAP_STEP = 0.05
_MOST_INTERVALS = 1500


def release(
    tables: Tables, verdicts: Sequence[pd.DataFrame], threshold: int, show_scores: bool, level: float
) -> dict[str, pd.DataFrame]:
    by_verdict = pd.concat(verdicts).groupby("verdict", sort=False)["measurements"].sum() if verdicts else pd.Series()
    balance = tables["balance"]
    counts = protect_counts(tables["flow"], balance, by_verdict[by_verdict > 0], threshold)
    widths, protected = tables["widths"], set(counts.baseline["variable"][counts.baseline["trial_withheld"]])
    coefficients = _coefficients(tables["coefficients"], balance, threshold)
    subgroups = tables["subgroups"].merge(tables["subgroup_cates"], "left", ["method", "variable", "level"])
    rare = is_risk(tables) and too_few(tables, threshold)
    released = {
        "flow": counts.flow,
        "baseline": counts.baseline,
        "cleaning": counts.cleaning,
        **{name: tables[name] for name in AS_THEY_ARE},
        "outcome": tables["outcome"].drop(columns="fewest").assign(rare_events=rare),
        "widths": widths.assign(warning=[_CAUTIONS.get(kind, "") for kind in widths["kind"]]),
        "coefficients": coarsened(coefficients, coefficients["variable"].isin(protected)),
        "subgroups": _subgroups(subgroups, protected, counts.flow, threshold),
        "cate_summary": _summary(tables["cate"], "estimate"),
        "sorted_intervals": _sorted_intervals(tables["intervals"]),
        **release_benefit(tables, protected, threshold),
        **release_outcomes(tables, counts.flow, threshold),
    }
    if "borrowing" in tables:
        released["borrowing"] = _borrowing(tables["borrowing"], tables["outcome"]["fewest"].iloc[0] < threshold)
        released["imputation"] = _imputation(tables["quality"], tables["transport"], threshold)
        released["overlap"] = _overlap(tables["overlap"], threshold)
    else:  # the trial alone
        released["flow"] = counts.flow[counts.flow["group"] != "external"]
        for name in ("baseline", "outcome"):
            released[name] = released[name].filter(regex="^(?!external_|smd_sources)")
    if "bootstrap" in tables:
        released["bootstrap"] = tables["bootstrap"]
    if "scores" in tables:
        scores = tables["scores"]
        enough = scores["id"].nunique() >= 2 * threshold  # so that no quartile is one person's own value
        released["scores"] = scores if show_scores else _summary(scores, "cate")[: None if enough else 0]
    if rare:
        return protect_rare_events(released, tables, threshold, level)
    return round_risks(released, tables) if is_risk(tables) and size_withheld(counts.flow) else released


def _borrowing(table: pd.DataFrame, few_events: bool) -> pd.DataFrame:
    """With a rare outcome, an arm's squared error is its count of events."""
    errors = ["control_error", "treated_error", "pseudo_outcome_variance"]
    return table.assign(**dict.fromkeys(errors, np.nan)) if few_events else table


def _coefficients(table: pd.DataFrame, balance: pd.DataFrame, threshold: int) -> pd.DataFrame:
    """Without those that rest on a few people. A two-valued number is only as safe as its rarer value."""
    small = balance[(balance["trial_count"] > 0) & (balance["trial_count"] < threshold)]
    levels = set(zip(small["variable"], small["level"], strict=True))
    two_valued = set(balance["variable"][balance["kind"] == "level"])
    few_values = set(small["variable"]) & two_valued
    few_values |= set(balance["variable"][(balance["kind"] == "number") & (balance["trial_fewest"] < threshold)])
    unsafe = [
        variable in few_values if pd.isna(level) else bool({(variable, level), (variable, reference)} & levels)
        for variable, level, reference in table[["variable", "level", "reference"]].itertuples(index=False)
    ]
    return table[~np.array(unsafe, bool)]


def _subgroups(table: pd.DataFrame, protected: set[str], flow: pd.DataFrame, threshold: int) -> pd.DataFrame:
    """Without the small ones. Sizes are given only where they add up to the whole trial and none is withheld."""
    size = flow.set_index(["group", "step"])["people"].fillna(-1)["trial", "analysed"]
    table = table[table["people"] >= threshold]
    partial = table.groupby(["method", "variable"])["people"].transform("sum") != size
    hidden = partial | table["variable"].isin(protected)
    # The interval's width over the error is a quantile of t, whose degrees of freedom are the size less one.
    return coarsened(table, hidden).assign(
        people=table["people"].astype("Int64").mask(hidden), se=table["se"].mask(hidden)
    )


def _imputation(quality: pd.DataFrame, transport: pd.DataFrame, threshold: int) -> pd.DataFrame:
    table = pd.concat([quality.assign(sample="external"), transport.assign(sample="trial")], ignore_index=True)
    # The shares of a category's levels add up to one, so a small level takes the others' shares with it.
    beside_small = table.groupby(["sample", "variable"])["fewest"].transform("min") < threshold
    table.loc[
        beside_small | ((table["sample"] == "external") & (table["metric"] == "AUC")),
        ["observed_mean", "imputed_mean"],
    ] = np.nan
    # A model that keeps no covariate imputes the external share to the whole trial.
    rare_outside = table["variable"].isin(quality["variable"][quality["fewest"] < threshold])
    table["imputed_mean"] = table["imputed_mean"].mask(rare_outside)
    return table[table["fewest"] >= threshold].drop(columns="fewest")


def _overlap(table: pd.DataFrame, threshold: int) -> pd.DataFrame:
    """As a range of shares, since an exact one is a count that the baseline table may withhold."""
    size = (table["outside"] / table["share"]).max()
    step = max(_OVERLAP_STEP, np.ceil(threshold / size / _OVERLAP_STEP) * _OVERLAP_STEP) if size > 0 else _OVERLAP_STEP
    upper = np.ceil(table["share"] / step) * step
    return table[["variable"]].assign(
        share_above=(upper - step).clip(0).round(2), share_at_most=upper.clip(0, 1).round(2)
    )


def _summary(table: pd.DataFrame, column: str) -> pd.DataFrame:
    by_method = table.groupby("method", sort=False)[column]
    quartiles = {
        name: by_method.quantile(q) for name, q in (("lower_quartile", 0.25), ("median", 0.5), ("upper_quartile", 0.75))
    }
    return pd.DataFrame({"mean": by_method.mean(), "sd": by_method.std(), **quartiles}).reset_index()


def _sorted_intervals(intervals: pd.DataFrame) -> pd.DataFrame:
    """The only person-level rows that are drawn. They lose their identifier and their order."""
    return pd.concat(
        own.sort_values(["estimate", "se"]).iloc[:: -(-len(own) // _MOST_INTERVALS)]
        for _, own in intervals.groupby(["method", "kind"], sort=False)
    )[["method", "kind", "estimate", "lower", "upper"]]


def as_csv(table: pd.DataFrame) -> str:
    """A spreadsheet runs a cell that starts with = + - or @, so such text gets a leading apostrophe."""
    text = table.select_dtypes(["str", "object", "category"]).astype("str")
    guarded = {name: cells.mask(cells.str.match(r"\s*[=+\-@]|[\t\r]"), "'" + cells) for name, cells in text.items()}
    return table.assign(**guarded).to_csv(index=False, lineterminator="\n")
