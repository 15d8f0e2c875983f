import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mroscar.growth.cleaning import clean
from tests.growth.injected import verdicts_by_error

# A boy on WHO's medians: day, kg, cm
MEDIAN = [
    (0, 3.35, 49.9),
    (61, 5.6, 58.4),
    (122, 7.0, 63.9),
    (183, 7.9, 67.6),
    (274, 8.9, 72.0),
    (365, 9.6, 75.7),
]


def measurements(visits, scales=(1, 1)):
    wide = pd.DataFrame(visits, columns=["age_days", "weight", "length"], dtype=float)
    long = wide.melt("age_days", var_name="measure", value_name="recorded").dropna()
    value = long.recorded * long.measure.map(dict(zip(["weight", "length"], scales, strict=True)))
    return long.assign(child=0, sex="male", position=None, value=value)


def rejected(frame):
    found = frame.assign(verdict=clean(frame).verdict).query("verdict != 'kept'")
    return sorted(zip(found.age_days, found.measure, found.recorded, found.verdict, strict=True))


def changed(*visits):
    return measurements([*(visit for visit in MEDIAN if visit[0] not in {day for day, *_ in visits}), *visits])


@pytest.mark.parametrize(
    ("visits", "expected"),
    [
        ([], []),
        ([(183, 17.4, 67.6)], [(183, "weight", 17.4, "unit error")]),
        ([(0, 3350, 49.9)], [(0, "weight", 3350, "unit error")]),
        ([(365, 9.6, 29.8)], [(365, "length", 29.8, "unit error")]),
        ([(183, 67.6, 7.9)], [(183, "length", 7.9, "swapped"), (183, "weight", 67.6, "swapped")]),
        (
            [(183, 7.0, 67.6), (274, 7.0, 72)],
            [(183, "weight", 7, "carried forward"), (274, "weight", 7, "carried forward")],
        ),
        ([(185, 7.9, 67.6)], []),  # no visible growth in two days
        ([(183, 7.9, 67.6), (183, 9.5, None)], [(183, "weight", 9.5, "same day duplicate")]),
        ([(183, 7.9, 76)], [(183, "length", 76, "trajectory outlier")]),
        ([(365, 9.6, 67)], [(365, "length", 67, "trajectory outlier")]),  # shrinking
        ([(183, 7.9, 99)], [(183, "length", 99, "implausible")]),
        ([(0, 2.3, 45.5)], []),  # a small newborn who catches up
    ],
)
def test_each_kind_of_error_gets_its_reason(visits, expected):
    assert rejected(changed(*visits)) == expected


def test_a_swap_of_pounds_and_inches_takes_the_plausible_half_too():
    visits = [(456, 22.7, 31.1), (548, 24.1, 32.4), (640, 33.5, 25.5), (730, 26.8, 34.6)]
    assert [row[3] for row in rejected(measurements(visits, (0.45359237, 2.54)))] == ["swapped"] * 2


def test_of_two_weights_on_one_day_the_same_one_is_kept_in_either_order():
    pair = [(183, 7.50, None), (183, 7.52, None)]
    assert (
        rejected(measurements(pair))
        == rejected(measurements(pair[::-1]))
        == [(183, "weight", 7.5, "same day duplicate")]
    )


VISITS = st.lists(
    st.tuples(
        st.sampled_from([0, 30, 31, 183, 365]),
        st.sampled_from([0, 3.4, 4.5, 7.9, 17, 60]),
        st.sampled_from([8, 20, 50, 55, 68, 76]),
    ),
    min_size=1,
    max_size=10,
)


@given(VISITS, st.integers(0, 99))
def test_verdicts_ignore_row_order_and_other_children_and_keep_one_value_a_day(visits, seed):
    frame = measurements(visits).reset_index(drop=True)
    assert rejected(frame) == rejected(frame.sample(frac=1, random_state=seed))
    alone = clean(frame).verdict
    together = clean(pd.concat([frame, measurements(MEDIAN).assign(child=1)], ignore_index=True)).verdict
    assert together[: len(frame)].tolist() == alone.tolist()
    assert not frame[alone == "kept"].duplicated(["age_days", "measure"]).any()


def test_the_demos_injected_errors_are_caught_and_its_good_values_kept(folder):
    found = verdicts_by_error(0.1, 0.5)
    rejected_share = (found.verdict != "kept").groupby(found.error).mean()
    assert np.min(rejected_share[["unit error", "swapped", "zero", "before birth"]]) >= 0.95
    assert rejected_share["none"] <= 0.005
