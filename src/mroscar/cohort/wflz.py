"""A source's measurements through growth/: verdicts, scored visits, and WFLz at the target ages."""

import numpy as np
import pandas as pd

from mroscar.growth import who
from mroscar.growth.cleaning import clean
from mroscar.growth.interpolation import at_age, at_baseline
from mroscar.growth.visits import VALID, score_visits
from mroscar.records.frames import child_numbers, constant, stack
from mroscar.study.cohort import BASELINE, ENDPOINT_MONTHS, Growth

_COMMON = 0.03


def clean_and_score(
    people: pd.DataFrame, measurements: pd.DataFrame, assumed_position: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every measurement with its verdict, and every day with a kept one."""
    child = child_numbers(people, measurements["id"])
    position = measurements["position"].astype("category").cat.set_categories(who.POSITIONS)
    if assumed_position in who.POSITIONS:
        position = position.fillna(assumed_position)
    sex = people["x_sex"].array.take(child, allow_fill=True)
    measurements = measurements.assign(child=child, sex=sex, position=position)
    measurements[["z", "flagged", "verdict"]] = clean(measurements)
    visits = score_visits(measurements[measurements["verdict"] == "kept"])
    visits["id"] = people["id"].array.take(visits.pop("child"))
    return measurements.drop(columns=["child", "sex"]), visits


def cleaning_notes(source: str, measurements: pd.DataFrame) -> list[str]:
    """A fault that is this common is more likely the file's, or the study's, than a slip at a visit."""
    verdicts = measurements["verdict"]
    shares = verdicts[~verdicts.isin(["no value", "over five years"])].value_counts(normalize=True)
    notes = [
        f'Over {_COMMON:.0%} of the measurements of "{source}" are rejected as "{verdict}". Check its files.'
        for verdict in shares.index[shares > _COMMON]
        if verdict not in ("kept", "same day duplicate", "carried forward")
    ]
    if _share_never_young(measurements) > _COMMON:
        notes.append(
            f'Over {_COMMON:.0%} of the people of "{source}" are measured only after the age of five, so they have no '
            "score. Check their birth dates."
        )
    return notes


def _share_never_young(measurements: pd.DataFrame) -> float:
    """Of the people measured: those with a measurement over five years, and none kept."""
    ids, verdicts = measurements["id"], measurements["verdict"]
    too_old = set(ids[verdicts == "over five years"].unique())
    if not too_old:
        return 0.0
    return len(too_old - set(ids[verdicts == "kept"].unique())) / ids.nunique()


def wflz_at_targets(people: pd.DataFrame, visits: pd.DataFrame, growth: Growth) -> pd.DataFrame:
    """A row for each child and target. Baseline never comes from after randomization."""
    valid = visits[visits["status"] == VALID]
    valid = valid.assign(child=child_numbers(people, valid["id"]))
    last_day = np.fmin(people["randomization_age"].to_numpy(), growth.baseline_days)
    targets = {BASELINE: at_baseline(valid, last_day)}
    window = growth.window_months * who.DAYS_PER_MONTH
    for name, months in ENDPOINT_MONTHS.items():
        targets[name] = at_age(valid, len(people), months * who.DAYS_PER_MONTH, window, growth.outside_neighbour)
    return stack(
        [values.assign(id=people["id"].array, target=constant(name, len(people))) for name, values in targets.items()]
    )
