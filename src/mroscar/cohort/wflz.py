"""A source's measurements through growth/: verdicts, scored visits, and WFLz at the target ages."""

import numpy as np
import pandas as pd

from mroscar.base.doubts import warning
from mroscar.growth import who
from mroscar.growth.cleaning import clean
from mroscar.growth.interpolation import at_age, at_baseline
from mroscar.growth.visits import VALID, score_visits
from mroscar.records.frames import child_numbers, constant, stack
from mroscar.records.shares import COMMON, roughly, warning_if_common
from mroscar.study.cohort import BASELINE, ENDPOINT_MONTHS, TRIAL, Growth

_SHORTEST_SCORED_CM = 45
_PRETERM_CM = 25  # anything shorter is more likely in inches
_EXPLAINED_ELSEWHERE = ("kept", "same day duplicate", "carried forward", "unknown unit")
_TO_CHECK = {
    "unknown child": "the ids",
    "zero or negative": "for codes that belong under missing_values",
    "age missing": "the dates, and the dates of birth",
    "before birth": "the dates of birth, date_order and time_zone",
    "sex missing": "the column of sex, and its labels",
}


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
    notes = _preterm_notes(source, measurements)
    for verdict in shares.index[shares > COMMON].difference(_EXPLAINED_ELSEWHERE):
        text = (
            f"{measurements['source_file'][verdicts == verdict].mode()[0]}: over {COMMON:.0%} of the measurements of "
            f'"{source}" are rejected as "{verdict}". Check {_TO_CHECK.get(verdict, "the columns, units and ages")}.'
        )
        notes.append(warning("rejected_measurements", f"{source} {verdict}", text))
    if _share_never_young(measurements) > COMMON:
        text = (
            f'Over {COMMON:.0%} of the people of "{source}" are measured only after the age of five, so they have no '
            "score. Check their birth dates."
        )
        notes.append(warning("never_young", source, text) if source == TRIAL else text)  # a hospital has adults too
    return notes


def _preterm_notes(source: str, measurements: pd.DataFrame) -> list[str]:
    """Such a child would otherwise leave as "covariate missing", with no word of why."""
    early = (measurements["measure"] == "length") & measurements["age_days"].between(0, Growth().baseline_days)
    lengths = measurements[early & (measurements["value"] > _PRETERM_CM)]
    short = lengths.groupby("id")["value"].max() < _SHORTEST_SCORED_CM
    if not short.any() or (source != TRIAL and short.mean() <= COMMON):
        return []
    text = (
        f'{lengths["source_file"].iloc[0]}: {roughly(short.mean())} of the newborns of "{source}" are under '
        f"{_SHORTEST_SCORED_CM} cm, as preterm infants are. WHO has no weight-for-length score for them, so they lack "
        f"{BASELINE}. To keep them, set covariates.missing: indicator, or raise growth.baseline_days."
    )
    return warning_if_common(short.mean(), "no_who_score", source, text)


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
