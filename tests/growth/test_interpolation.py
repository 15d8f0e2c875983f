import numpy as np
import pandas as pd
import pytest

from mroscar.growth.interpolation import at_age, at_baseline


def visits(*points):
    frame = pd.DataFrame(points, columns=["age_days", "wflz"]).assign(child=0, weight_file="f", length_file="f")
    return frame.assign(weight_row=frame.index + 2, length_row=frame.index + 2)


@pytest.mark.parametrize(
    ("points", "outside", "value", "rule", "rows"),
    [
        ([(340, 9), (355, 1), (385, 4), (390, 9)], False, 2, "interpolated", [3, 4]),
        ([(300, 9), (345, 5), (360, 1), (420, 9)], False, 1, "nearest visit", [4, 0]),
        ([(200, 9), (395, 3)], False, 3, "nearest visit", [0, 3]),
        ([(365, 7), (380, 1)], False, 7, "interpolated", [2, 3]),
        ([(355, 1), (455, 11)], True, 2, "interpolated past the window", [2, 3]),
        ([(355, 1)], True, 1, "nearest visit", [2, 0]),
        ([(334, 1), (396, 2)], True, np.nan, "no valid visit", [0, 0]),
    ],
)
def test_value_at_a_target_age(points, outside, value, rule, rows):
    found = at_age(visits(*points), 1, 365, 30.4375, outside).iloc[0]
    assert found.wflz == pytest.approx(value, nan_ok=True)
    assert found.rule == rule
    assert np.nan_to_num([found.before_weight_row, found.after_weight_row]).tolist() == rows


@pytest.mark.parametrize(("last_day", "value"), [(21, 1), (5, 1), (4, np.nan)])
def test_baseline_is_the_first_visit_in_time(last_day, value):
    found = at_baseline(visits((5, 1), (14, 2), (30, 3)), np.array([last_day]))
    assert found.wflz[0] == pytest.approx(value, nan_ok=True)
