"""The report's opening, from made-up results."""

import pandas as pd
import pytest

from mroscar.report.answer import answer
from mroscar.report.wording import Names


def opening(
    method="safe_oscar", ate=-0.05, p=0.5, verdict="no clear change", cate_gain=0.0, weighted=None, binary=False
):
    def rows(*records):
        return pd.DataFrame(records).assign(method=method)

    gains = {
        "extra_participants": 40,
        "extra_participants_lower": 5,
        "extra_participants_upper": 75,
        "cate_gain": cate_gain,
    }
    slope = {
        "variable": "age",
        "level": None,
        "reference": None,
        "estimate": -1,
        "se": 0.1,
        "band_lower": -2,
        "band_upper": -0.5,
    }
    tables = {
        "ate": rows({"estimate": ate, "se": 0.01, "lower": ate - 0.02, "upper": ate + 0.02}),
        "weighted": rows({"estimate": weighted or ate}),
        "outcome": rows({"binary": binary}),
        "heterogeneity": rows({"df": 3, "p_value": p}),
        "evaluation": rows({"test": "rate", "p_value": p}),
        "coefficients": rows(slope),
        "borrowing": rows({"verdict": "no clear change", **gains}, {"verdict": verdict, **gains}).assign(
            method=["racer", method]
        ),
        "overlap": rows({"variable": "age", "share_above": 0}),
    }
    outcome = {"column": "relapse", "label": None, "better": "lower"}
    names = Names({"labels": {"age": "Age"}, "level": 0.95, "primary": method, "outcome": outcome})
    return " ".join(" ".join(finding) for finding in answer(tables, names))


@pytest.mark.parametrize(
    ("results", "words"),
    [
        ({}, "the treatment lowered relapse"),
        ({"ate": 0.01}, "No clear effect on average"),
        ({"binary": True}, "the risk of relapse is −5.0 percentage points (95% interval −7.0 to −3.0)"),
        ({"binary": True, "weighted": -0.07}, "moves the average effect to −7.0 percentage points"),
        ({}, "No evidence that the effect varies"),
        ({"p": 0.001}, "more benefit with higher Age"),
        ({}, "Borrowing changed nothing here"),
        ({"verdict": "helped"}, "Borrowing helped."),
        ({"verdict": "hurt"}, "Borrowing did harm here"),
        ({"verdict": "worse than racer"}, "not clearly because of the external data"),
        ({"method": "mr_oscar", "cate_gain": -1}, "No clear gain from borrowing"),
        ({"method": "mr_oscar", "cate_gain": -1, "verdict": "helped"}, "but perhaps not effects"),
    ],
)
def test_the_opening_says_what_the_numbers_do(results, words):
    assert words in opening(**results)
