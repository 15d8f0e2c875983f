"""The released tables in the units that the report shows. A risk is a share there, and a percentage here."""

from collections.abc import Mapping
from typing import Any

from mroscar.report.wording import Names, Tables

_ENDS = ("", "_lower", "_upper")
_EFFECT = ["estimate", "se", "lower", "upper", "band_lower", "band_upper", "mean_cate", "predicted", "control_mean"]
_SPREAD = ["mean", "sd", "lower_quartile", "median", "upper_quartile"]
_ON_THE_OUTCOMES_SCALE = {
    **dict.fromkeys(("ate", "adjustments", "weighted", "complete_cases", "bootstrap", "coefficients"), _EFFECT),
    **dict.fromkeys(("subgroups", "driver_effects", "risk_groups", "quantiles", "targeting"), _EFFECT),
    **dict.fromkeys(("arms", "cate_summary", "evaluation", "sorted_intervals"), _EFFECT + _SPREAD),
    "scores": [*_EFFECT, *_SPREAD, "cate", "credible_lower", "credible_upper"],
    "widths": ["mean_width", "median_width", *_SPREAD],
    "splits": ["ate", "cate_sd", "cate_distance"],
    "rule": ["least_worthwhile_effect", *(name + end for name in ("over_all", "over_none") for end in _ENDS)],
    "tipping": ["shift", "shift_at_least"],
}


def for_display(tables: Tables, settings: Mapping[str, Any]) -> tuple[Tables, Names]:
    outcome = tables["outcome"].iloc[0]
    names = Names(settings, bool(outcome["binary"]), bool(outcome["rare_events"]))
    if not names.is_risk:
        return tables, names
    shown = {name: table.copy() for name, table in tables.items()}
    for name, table in shown.items():
        rows = table["test"] != "calibration" if name == "evaluation" else slice(None)  # a slope has no units
        for column in table.columns.intersection(_ON_THE_OUTCOMES_SCALE.get(name, [])):
            table.loc[rows, column] = (100 * table.loc[rows, column].astype(float)).round(10)
        if "mean_radius" in table:
            table["mean_radius"] *= 100**2
    return shown, names
