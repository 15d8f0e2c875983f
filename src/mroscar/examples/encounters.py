"""Synthetic visits: irregular, with loss to follow-up, and with the errors that hospital extracts have."""

import numpy as np
import pandas as pd

from mroscar.growth import who
from mroscar.growth.units import TO_METRIC

_WELL_CHILD_DAYS = np.array([2, 14, 61, 122, 183, 274, 365, 456, 548, 730])
_TRIAL_DAYS = np.array([2, 61, 183, 365, 548, 730])
_FULL_EFFECT_DAY = 690  # from here on WFLz is level, so the effect at 24 months is exactly the child's own
ERROR_RATES = {
    "unit error": 0.003,
    "swapped": 0.001,
    "carried forward": 0.015,
    "zero": 0.001,
    "outlier": 0.002,
    "before birth": 0.0005,
    "same-day duplicate": 0.02,
}


def visit_days(size: int, in_trial: bool, rng: np.random.Generator) -> pd.DataFrame:
    """`child`, `day` and `kind` (well, sick or phone), in order. Everyone has the newborn visit."""
    planned = _TRIAL_DAYS if in_trial else _WELL_CHILD_DAYS
    lateness = rng.normal(0, 1, (size, len(planned))) * np.minimum(0.12 * planned + 1, 12 if in_trial else 20)
    day = np.maximum(np.round(planned + lateness), 0)
    last_day = rng.exponential(11_000 if in_trial else 2_000, size)
    attended = (rng.random(day.shape) < (0.99 if in_trial else 0.85)) & (day <= last_day[:, None])
    attended[:, 0] = True
    child, _ = np.nonzero(attended)
    extra = rng.integers(0, size, int((0.3 if in_trial else 1.5) * size))
    extra_day = np.round(22 + rng.random(len(extra)) * np.minimum(last_day[extra], 780))
    kind = np.append(np.zeros(len(child), int), np.where(in_trial, 1, rng.choice([1, 2], len(extra))))
    visits = pd.DataFrame({"child": np.append(child, extra), "day": np.append(day[attended], extra_day), "kind": kind})
    visits["kind"] = pd.Categorical.from_codes(kind, ["well", "sick", "phone"])
    return visits.drop_duplicates(["child", "day"]).sort_values(["child", "day"], ignore_index=True)


def measure(visits: pd.DataFrame, people: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Add the true `weight` and `length`, lying. Calls have neither, and most sick visits no length."""
    child, day = visits["child"].to_numpy(), visits["day"].to_numpy()
    own = {name: people[name].to_numpy()[child] for name in people.select_dtypes("number")}
    sex = who.label_codes(people["sex"], who.SEXES, "sex")[child]
    early, late = (
        np.sqrt(np.clip((day - 21) / 344, 0, 1)),
        np.clip((day - 365) / (_FULL_EFFECT_DAY - 365), 0, 1),
    )
    wflz = own["wflz_baseline"] + early * (own["wflz_12m"] - own["wflz_baseline"])
    wflz += late * (own["wflz_24m"] - own["wflz_12m"]) + rng.normal(0, 0.2, len(day))
    wflz += own["treated"] * own["effect"] * np.clip((day - 21) / (_FULL_EFFECT_DAY - 21), 0, 1)
    drift = rng.normal(0, 0.7, len(people))[child] - 0.4 * own["length_z"]
    length_z = own["length_z"] + early * drift + rng.normal(0, 0.3, len(day))
    length = np.maximum(who.value_at(length_z, *who.lms("length_for_age", sex, day)), 45.5)
    older = day >= who.FIRST_STANDING_DAY
    curves = np.where(older, who.lms("weight_for_height", sex, length), who.lms("weight_for_length", sex, length))
    weight = who.value_at(np.clip(wflz, -4.5, 4.5), *curves)
    length += who.LYING_MINUS_STANDING_CM * older
    called, unmeasured = visits["kind"] == "phone", (visits["kind"] == "sick") & (rng.random(len(day)) < 0.7)
    return visits.assign(weight=np.where(called, np.nan, weight), length=np.where(called | unmeasured, np.nan, length))


def record(
    visits: pd.DataFrame, units: tuple[str, str], rng: np.random.Generator, sloppiness: float = 1
) -> pd.DataFrame:
    """The measurements as a site's staff typed them. `weight_error` and `length_error` say what went wrong."""
    size, kinds = len(visits), list(ERROR_RATES)
    rates = sloppiness * np.array(list(ERROR_RATES.values()))
    error = pd.Categorical.from_codes(rng.choice([*range(len(kinds)), -1], size, p=[*rates, 1 - rates.sum()]), kinds)
    on_length, both = rng.random(size) < 0.5, (visits["weight"] + visits["length"]).notna().to_numpy()
    same_child = visits["child"].diff().eq(0).to_numpy()
    typed, copies = visits.copy(), visits[error == "same-day duplicate"].copy()
    right = {}
    for name, unit, chosen in (("weight", units[0], ~on_length), ("length", units[1], on_length)):
        scales, digits = TO_METRIC[name], {"kg": 2, "lb": 2, "g": 0}.get(unit, 1)
        right[name] = values = np.round(visits[name].to_numpy() / scales[unit], digits)
        mistaken = {"kg": "lb", "lb": "kg", "oz": "lb", "g": "kg", "cm": "in", "in": "cm"}[unit]
        wrong = {
            "unit error": np.round(values * scales[unit] / scales[mistaken], 1),
            "carried forward": np.where(same_child, np.roll(values, 1), np.nan),
            "zero": 0 * values,
            "outlier": np.round(values * (1 + rng.choice([-1, 1], size) * (0.4 if name == "weight" else 0.15)), digits),
        }
        hits = {kind: (error == kind) & chosen & ~np.isnan(values + bad) for kind, bad in wrong.items()}
        typed[name] = np.select(list(hits.values()), list(wrong.values()), values)
        whole_row = ((error == "swapped") & both) | (error == "before birth") | (error == "same-day duplicate")
        typed[f"{name}_error"] = pd.Series(error).where(np.any([*hits.values(), whole_row], axis=0))
        copies[name] = np.round(values[copies.index] * rng.normal(1, 0.004, len(copies)), digits)
        copies[f"{name}_error"] = typed[f"{name}_error"]
    swapped = (error == "swapped") & both
    typed.loc[swapped, ["weight", "length"]] = np.column_stack([right["length"], right["weight"]])[swapped]
    typed.loc[error == "before birth", "day"] = -rng.integers(1, 300, (error == "before birth").sum())
    return pd.concat([typed, copies]).sort_values(["day", "child"], kind="stable", ignore_index=True)
