"""A child's kept weight and length on each day, scored together."""

import numpy as np
import pandas as pd

from mroscar.growth import who

VALID = "valid"
STATUSES = [VALID, "no weight", "no length", "length outside WHO's table", "implausible"]


def score_visits(kept: pd.DataFrame) -> pd.DataFrame:
    """A row for each child and day, in that order. `kept` has at most one weight and one length for each."""
    key = kept["child"].to_numpy(np.int64) * 2048 + who.whole_days(kept["age_days"].to_numpy()).astype(np.int64)
    keys, any_row, visit = np.unique(key, return_index=True, return_inverse=True)
    visits = pd.DataFrame({"child": keys // 2048, "age_days": keys % 2048})
    for measure, unit in (("weight", "kg"), ("length", "cm")):
        rows = np.flatnonzero(kept["measure"] == measure)
        place = np.full(len(keys), -1)
        place[visit[rows]] = rows
        fields = {"value": unit, "z": "z", "source_file": "file", "source_row": "row", "position": "position"}
        for column, suffix in fields.items():
            values = kept[column].astype("Int32") if column == "source_row" else kept[column]
            name = "position" if column == "position" else f"{measure}_{suffix}"  # length's, which comes last
            visits[name] = values.array.take(place, allow_fill=True)
    sex = kept["sex"].array.take(any_row)
    visits["wflz"] = wflz = who.weight_for_length_z(
        sex, visits["age_days"], visits["weight_kg"], visits["length_cm"], visits["position"]
    )
    reasons = [
        visits["weight_kg"].isna(),
        visits["length_cm"].isna(),
        np.isnan(wflz),
        who.implausible(wflz, "wflz"),
    ]
    visits["status"] = pd.Categorical.from_codes(np.select(reasons, [1, 2, 3, 4], 0), STATUSES)
    return visits
