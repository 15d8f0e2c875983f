import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space

from mroscar.disclosure.counts import protect_counts
from mroscar.disclosure.release import as_csv
from mroscar.disclosure.suppression import withheld_cells
from mroscar.inference.balance import balance
from mroscar.report.wording import number, with_interval
from tests.helpers import learner, samples, table


def two_way(rows):
    """A table with all its margins."""
    body = np.array(rows)
    full = np.column_stack([body, body.sum(axis=1)])
    full = np.vstack([full, full.sum(axis=0)])
    height, width = body.shape
    sums = [((r, width), [(r, c) for c in range(width)]) for r in range(height + 1)]
    sums += [((height, c), [(r, c) for r in range(height)]) for c in range(width + 1)]
    return {cell: int(value) for cell, value in np.ndenumerate(full)}, sums


def test_a_small_cell_takes_a_rectangle_with_it_and_leaves_the_margins():
    counts, sums = two_way([[3, 40], [20, 50], [300, 400]])
    assert withheld_cells(counts, sums, 11) == {(0, 0), (0, 1), (1, 0), (1, 1)}


def test_zeros_and_large_counts_are_all_shown():
    assert withheld_cells(*two_way([[0, 40], [11, 50]]), 11) == set()


def test_two_small_cells_cannot_hide_behind_each_other():
    """Their sum of 2 would say that each is 1."""
    counts = {"a": 1, "b": 1, "c": 30, "d": 500, "total": 532}
    assert withheld_cells(counts, [("total", list("abcd"))], 11) == {"a", "b", "c"}


@settings(max_examples=40)
@given(
    st.lists(
        st.lists(st.sampled_from([0, 1, 2, 10, 11, 12, 60, 400]), min_size=2, max_size=2),
        min_size=2,
        max_size=5,
    )
)
def test_no_small_count_follows_from_the_rest_by_subtraction(rows):
    counts, sums = two_way(rows)
    hidden = sorted(withheld_cells(counts, sums, 11))
    small = [cell for cell, value in counts.items() if 0 < value < 11]
    assert set(small) <= set(hidden)
    if small:
        freedom = null_space(
            np.array([[(cell in parts) - (cell == total) for cell in hidden] for total, parts in sums], float)
        )
        assert all(np.abs(freedom[hidden.index(cell)]).max() > 1e-9 for cell in small)


def test_text_that_a_spreadsheet_would_run_is_defused_and_numbers_are_not():
    labels = ["=1+1", "+x", "-x", "@SUM(A1)", " =1", "plain"]
    back = pd.read_csv(io.StringIO(as_csv(pd.DataFrame({"level": labels, "estimate": -0.5}))))
    assert back.level.tolist() == [f"'{label}" for label in labels[:-1]] + ["plain"]
    assert (back.estimate == -0.5).all()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (with_interval(-0.191, -0.372, -0.021), "−0.19 (−0.37\u00a0to\u00a0−0.02)"),
        (with_interval(1794.3, 479.2, 3109.4), "1,794 (479\u00a0to\u00a03,109)"),
        (with_interval(0.019, -0.03, 0.067, like=0.12), "0.02 (−0.03\u00a0to\u00a00.07)"),
        (number(-0.0004, 0.5), "0.00"),
        (with_interval(0, -np.inf, np.inf), "not estimable"),
    ],
)
def test_numbers_are_written_to_their_precision(text, expected):
    assert text == expected


def test_a_number_that_few_people_have_gives_no_one_away():
    trial, external = samples()
    data = learner("sr_oscar").fit(trial.assign(u1=[45, 3] + [0] * 238), external)._fit.data
    flow = table("sample,arm,status,people\nexternal,control,analysed,800")
    arms = trial.a.map({1: "treated", 0: "control"}).value_counts().rename_axis("arm").reset_index(name="people")
    flow = pd.concat([flow, arms.assign(sample="trial", status="analysed")])
    described = balance(data.trial, data.rows, data.external, data.features)
    baseline = protect_counts(flow, described, pd.Series(), 11).baseline.set_index("variable")
    figures = baseline.filter(regex="^(treated|control|trial)_(mean|sd)|smd_arms")
    assert figures.loc["u1"].isna().all()
    assert figures.loc["u2"].notna().all()
