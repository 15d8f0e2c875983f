"""The tables of who benefits, as they may be released.

Their groups are found in the data, and any may coincide with a level whose count is withheld. So none has a size or a
standard error, and every interval is rounded.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mroscar.disclosure.rounding import coarsened, rounded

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
        "risk_groups": _risk_groups(tables["risk_groups"], tables["outcome"]["fewest"].iloc[0] < threshold, threshold),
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


def _risk_groups(table: pd.DataFrame, few_events: bool, threshold: int) -> pd.DataFrame:
    """An arm's mean in a group can be a small count of events. With a rare outcome, so can the predictions' mean."""
    table = _groups(table.drop(columns=["control_mean", "treated_mean"]), threshold)
    return table.assign(predicted=np.nan) if few_events else table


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
