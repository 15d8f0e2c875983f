from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mroscar import InputError
from mroscar.growth import length_for_age_z, weight_for_age_z, weight_for_length_z
from mroscar.growth.who import implausible

WHO = pd.read_csv(Path(__file__).with_name("who_values.csv"), comment="#")
SEX, POSITION = WHO.sex.map({"M": "male", "F": "female"}), WHO.measure.map({"l": "lying", "h": "standing"})


@pytest.mark.parametrize(
    ("score", "suffix", "z"),
    [
        ("wflz", "wfl", weight_for_length_z(SEX, WHO.age_days, WHO.weight_kg, WHO.length_cm, POSITION)),
        ("weight_z", "wei", weight_for_age_z(SEX, WHO.age_days, WHO.weight_kg)),
        ("length_z", "len", length_for_age_z(SEX, WHO.age_days, WHO.length_cm, POSITION)),
    ],
)
def test_scores_and_flags_equal_whos(score, suffix, z):
    np.testing.assert_allclose(z, WHO[f"z{suffix}_unrounded"], atol=1e-6, rtol=0)
    np.testing.assert_array_equal(implausible(z, score), WHO[f"f{suffix}"] == 1)


@pytest.mark.parametrize(
    ("day", "kg", "cm", "expected"),
    [
        (0, 3.3, 50.04, -0.12),
        (365, 8, 70, -0.63),
        (900, 8, 70, -0.86),
        (730, 12, 87, 0.01),
        (731, 12, 87, -0.17),
    ],
)
def test_weight_for_length_between_rows_and_across_the_switch(day, kg, cm, expected):
    assert weight_for_length_z(["male"], [day], [kg], [cm], [None]).round(2) == [expected]


def test_weight_for_age_is_daily_and_linear_in_the_tail():
    assert weight_for_age_z("male", [0, 14, 365], [2.7, 2.7, 4]).round(2).tolist() == [-1.42, -2.23, -6.59]


def test_what_who_cannot_score_is_nan():
    z = weight_for_length_z([None, "male", "male", "male"], [9, 9, 9, -1], [3, 3, 0, 3], [50, pd.NA, 50, 50], None)
    assert np.isnan(z).all()


def test_a_coded_sex_is_an_error():
    with pytest.raises(InputError, match='sex must be "male", "female" or missing, not "1"'):
        weight_for_age_z([1], [0], [3.3])


@given(st.sampled_from(["male", "female"]), st.integers(0, 1826), st.floats(66, 109), st.floats(1, 40))
def test_a_heavier_child_scores_higher(sex, day, cm, kg):
    lighter, heavier = weight_for_length_z(sex, day, [kg, kg + 0.01], cm)
    assert lighter < heavier
