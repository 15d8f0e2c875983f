"""Z-scores by the WHO Child Growth Standards (2006), vectorized."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mroscar.base.arrays import Codes, Mask, Matrix, Vector
from mroscar.base.errors import InputError, name_labels_in

SEXES = ("male", "female")
POSITIONS = ("lying", "standing")
DAYS_PER_MONTH = 30.4375
LAST_DAY = 1826
FIRST_STANDING_DAY = 731
LAST_DAY_TOO_YOUNG_TO_STAND = 273
LYING_MINUS_STANDING_CM = 0.7
PLAUSIBLE = {"wflz": (-5, 5), "length_z": (-6, 6), "weight_z": (-6, 5)}


@cache
def _tables() -> dict[str, Matrix]:
    """For each table, an array indexed by [x, L, M or S; sex; row]."""
    rows = pd.read_csv(Path(__file__).with_name("who_lms.csv"), comment="#")
    return {
        str(name): np.ascontiguousarray(table[["x", "L", "M", "S"]].to_numpy().T).reshape(4, 2, -1)
        for name, table in rows.groupby("table")
    }


def lms(table: str, sex: Codes, x: Vector) -> tuple[Vector, Vector, Vector]:
    """L, M and S, each linear between the table's rows. NaN outside the table, or where `sex` is -1."""
    grid, *parameters = _tables()[table]
    size = grid.shape[1]
    place = np.round((x - grid[0, 0]) / (grid[0, -1] - grid[0, 0]) * (size - 1), 9)
    known = (sex >= 0) & (place >= 0) & (place <= size - 1)
    place = np.where(known, place + size * sex.astype(int), np.nan)
    power, median, spread = (np.interp(place, np.arange(2 * size), values.ravel()) for values in parameters)
    return power, median, spread


def value_at(z: Vector | float, power: Vector, median: Vector, spread: Vector) -> Vector:
    """The measurement with a given z-score: M (1 + L S z)^(1/L)."""
    return median * (1 + power * spread * z) ** (1 / power)


def z_score(y: Vector, power: Vector, median: Vector, spread: Vector) -> Vector:
    """z = ((y/M)^L − 1) / (L S), made linear beyond ±3 in units of the gap between SD 2 and SD 3.

    With L = 1, as for length, the tail rule changes nothing.
    """
    y = np.where(np.isfinite(y) & (y > 0), y, np.nan)
    z = ((y / median) ** power - 1) / (power * spread)
    tail = np.abs(z) > 3
    side, curve = np.sign(z[tail]), (power[tail], median[tail], spread[tail])
    second, third = value_at(2 * side, *curve), value_at(3 * side, *curve)
    z[tail] = 3 * side + (y[tail] - third) / np.abs(third - second)
    return z


def whole_days(age_days: Vector) -> Vector:
    """Ages rounded half up. NaN before birth and past the standards' last day."""
    days = np.floor(age_days + 0.5)
    return np.where((age_days >= 0) & (days <= LAST_DAY), days, np.nan)


def standard_length(days: Vector, length_cm: Vector, position: Codes) -> Vector:
    """The length in the position that WHO's table for this age assumes."""
    raised = (position == 1) & (days > LAST_DAY_TOO_YOUNG_TO_STAND) & (days < FIRST_STANDING_DAY)
    lowered = (position == 0) & (days >= FIRST_STANDING_DAY)
    return np.where(length_cm > 0, length_cm + LYING_MINUS_STANDING_CM * (1.0 * raised - lowered), np.nan)


def weight_for_age_z(sex: ArrayLike, age_days: ArrayLike, weight_kg: ArrayLike) -> Vector:
    """Unrounded weight-for-age z-scores. NaN where WHO has none."""
    sexes, age, weight = _together(label_codes(sex, SEXES, "sex"), _floats(age_days), _floats(weight_kg))
    return z_score(weight, *lms("weight_for_age", sexes, whole_days(age)))


def length_for_age_z(
    sex: ArrayLike, age_days: ArrayLike, length_cm: ArrayLike, position: ArrayLike | None = None
) -> Vector:
    """Unrounded length-for-age z-scores. NaN where WHO has none."""
    sexes, age, length, positions = _together(
        label_codes(sex, SEXES, "sex"),
        _floats(age_days),
        _floats(length_cm),
        label_codes(position, POSITIONS, "position"),
    )
    days = whole_days(age)
    return z_score(standard_length(days, length, positions), *lms("length_for_age", sexes, days))


def weight_for_length_z(
    sex: ArrayLike,
    age_days: ArrayLike,
    weight_kg: ArrayLike,
    length_cm: ArrayLike,
    position: ArrayLike | None = None,
) -> Vector:
    """Unrounded weight-for-length z-scores (weight-for-height from day 731). NaN where WHO has none.

    `sex` is "male" or "female"; `position` is "lying", "standing" or missing. Without an age the
    position picks the table, and without either, lengths under 87 cm count as lying, as in WHO's software.
    """
    sexes, age, weight, length, positions = _together(
        label_codes(sex, SEXES, "sex"),
        _floats(age_days),
        _floats(weight_kg),
        _floats(length_cm),
        label_codes(position, POSITIONS, "position"),
    )
    days = whole_days(age)
    length = standard_length(days, length, positions)
    length[~np.isnan(age) & np.isnan(days)] = np.nan
    stood = np.where(positions < 0, length >= 87, positions == 1)
    standing = np.where(np.isnan(age), stood, days >= FIRST_STANDING_DAY)
    z = np.empty(len(length))
    for table, rows in (("weight_for_length", ~standing), ("weight_for_height", standing)):
        z[rows] = z_score(weight[rows], *lms(table, sexes[rows], length[rows]))
    return z


def implausible(z: Vector, score: str) -> Mask:
    """WHO's flag, which it sets after rounding to two decimals."""
    low, high = PLAUSIBLE[score]
    rounded = np.round(z, 2)
    return (rounded < low) | (rounded > high)


def label_codes(values: ArrayLike | None, allowed: tuple[str, ...], name: str) -> Codes:
    """Positions in `allowed`, with -1 for missing."""
    if not isinstance(values, pd.Series | pd.Categorical):
        values = np.atleast_1d(np.asarray(values, dtype=object))
    codes, found = pd.factorize(values)
    keys = [str(label).strip().lower() for label in found]
    unknown = [str(label) for label, key in zip(found, keys, strict=True) if key not in (*allowed, "")]
    if unknown:
        listed = name_labels_in(np.asarray(values, dtype=object), unknown)
        raise InputError(f'{name} must be "{allowed[0]}", "{allowed[1]}" or missing, not {listed}.')
    return np.array([*(allowed.index(key) if key else -1 for key in keys), -1], dtype=np.int8)[codes]


def _floats(values: ArrayLike) -> Vector:
    array = np.atleast_1d(np.asarray(values))
    return np.where(pd.isna(array), np.nan, array).astype(float)


def _together(*arrays: Vector) -> tuple[Vector, ...]:
    if len({len(array) for array in arrays} - {1}) > 1:
        raise InputError(f"The arguments differ in length: {', '.join(str(len(a)) for a in arrays)}.")
    return tuple(np.broadcast_arrays(*arrays))
