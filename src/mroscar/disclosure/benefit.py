"""The tables of who benefits, as they may be released.

Their groups are found in the data, and any may coincide with a level whose count is withheld. So none has a size or a
standard error, and every interval is rounded.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mroscar.disclosure.outcomes import is_risk, too_few
from mroscar.disclosure.rounding import coarsened, rounded
from mroscar.disclosure.suppression import Sum, withheld_cells

Tables = Mapping[str, pd.DataFrame]
_SHARE_STEP = 0.05


def release_benefit(tables: Tables, protected: set[str], threshold: int) -> dict[str, pd.DataFrame]:
    """`protected` are the covariates with a withheld count."""
    effects, terms = _groups(tables["driver_effects"], threshold), tables["rule_terms"]
    rule = _rule(tables["rule"], terms, protected, tables["cate"]["id"].nunique(), threshold)
    return {
        "variation": tables["variation"],
        "drivers": _drivers(tables["drivers"], effects),
        "driver_effects": effects,
        "risk_groups": _risk_groups(tables, threshold),
        "interactions": _interactions(tables["interactions"], tables["subgroups"], threshold),
        "rule": rule,
        "rule_terms": terms[~terms["method"].isin(rule["method"][rule["withheld"]])],
    }


def _groups(table: pd.DataFrame, threshold: int) -> pd.DataFrame:
    table = table[table["people"] >= threshold].drop(columns=["people", "se"])
    return coarsened(table, pd.Series(True, table.index))


def _among(table: pd.DataFrame, columns: list[str], others: pd.DataFrame) -> np.ndarray:
    known = set(others.itertuples(index=False, name=None))
    return np.array([row in known for row in table[columns].itertuples(index=False, name=None)], bool)


def _drivers(table: pd.DataFrame, effects: pd.DataFrame) -> pd.DataFrame:
    """A group is named only if its effect is released."""
    released = effects[["method", "variable", "level"]]
    level, reference = (_among(table, ["method", "variable", name], released) for name in ("level", "reference"))
    return table.assign(**{name: table[name].where(level & reference) for name in ("level", "reference")})


def _small_cells(groups: pd.DataFrame, risk: bool, threshold: int) -> pd.Series:
    """The quartiles with a small count in an arm, and enough others that the arm's total does not give it back."""
    counts = groups[["controls"]].assign(treated=groups["people"] - groups["controls"])
    if risk:
        events = groups[["control_events", "treated_events"]].to_numpy(int)
        counts = pd.DataFrame(np.hstack([events, counts.to_numpy() - events]), groups.index)
    cells = counts.stack().to_dict() | {(None, kind): total for kind, total in counts.sum().items()}
    sums: list[Sum] = [((None, kind), [(row, kind) for row in counts.index]) for kind in counts]
    hidden = withheld_cells(cells, sums, threshold)
    hidden_rows = [any({(row, kind), (None, kind)} & hidden for kind in counts) for row in counts.index]
    return pd.Series(hidden_rows, groups.index)


def _risk_groups(tables: Tables, threshold: int) -> pd.DataFrame:
    """An arm's mean in a group can be a small count of events, and a ratio beside the difference gives that mean.

    With a rare outcome, the predictions' mean can be such a count too.
    """
    table, ratio = tables["risk_groups"].reset_index(drop=True), ["ratio", "ratio_lower", "ratio_upper"]
    few = too_few(tables, threshold) or tables["outcome"]["fewest"].iloc[0] < threshold
    table[ratio] = rounded(table[ratio], np.fmin(table["ratio_upper"] - table["ratio_lower"], table["ratio_lower"]), 2)
    for _, own in table.groupby("method"):
        hidden = _small_cells(own, is_risk(tables), threshold) | too_few(tables, threshold)
        table.loc[own.index[hidden], ["control_mean", *ratio]] = np.nan
    table = _groups(table.drop(columns=["treated_mean", "controls", "control_events", "treated_events"]), threshold)
    return table.assign(predicted=np.nan) if few else table


def _interactions(table: pd.DataFrame, subgroups: pd.DataFrame, threshold: int) -> pd.DataFrame:
    """Beside a single released subgroup, the test would be about a small one."""
    shown = subgroups[subgroups["people"] >= threshold][["method", "variable"]]
    return table[_among(table, ["method", "variable"], shown[shown.duplicated()])]


def _rule(table: pd.DataFrame, terms: pd.DataFrame, protected: set[str], size: int, threshold: int) -> pd.DataFrame:
    """Both gains take the coarser one's decimals, since the finer can rest on a few people."""
    withheld = table["fewest"] < threshold
    hidden = withheld | table["method"].isin(terms["method"][terms["variable"].isin(protected)])
    step = _SHARE_STEP * max(np.ceil(threshold / size / _SHARE_STEP), 1)
    share = ((table["share"] / step).round().clip(1, np.ceil(1 / step) - 1) * step).round(2)
    gains = [name + end for name in ("over_all", "over_none") for end in ("", "_lower", "_upper")]
    widths = pd.concat([table[f"{name}_upper"] - table[f"{name}_lower"] for name in ("over_all", "over_none")], axis=1)
    return table.drop(columns=["fewest", "over_all_se", "over_none_se"]).assign(
        words=table["words"].mask(withheld),
        share=table["share"].where(table["share"].isin([0, 1]), share).mask(hidden),
        **rounded(table[gains], widths.max(axis=1), 2),
        withheld=withheld,
    )
