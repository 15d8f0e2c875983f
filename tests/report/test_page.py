"""The page and figures of each kind of outcome, made in memory."""

import html
import re

import numpy as np
import pandas as pd
import pytest

from mroscar.disclosure.contents import ABOUT_EXTERNAL, FIGURES, TIMED_FIGURES
from mroscar.pipeline.plan import Plan
from mroscar.report import style
from mroscar.report.alternatives import DESCRIBE
from mroscar.report.figures import DRAW, draw
from mroscar.report.page import study_page
from mroscar.report.parts.average import effects, needed_to_treat
from mroscar.report.units import for_display
from mroscar.report.wording import Names
from tests.disclosure.in_process import Analysis

rng = np.random.default_rng(3)
X, ARM = rng.normal(size=600), np.tile([1, 0], 300)
EVENT_TIME, LEAVING = rng.exponential(np.exp(1.5 + 0.5 * ARM - 0.6 * X)), rng.uniform(2, 14, 600)
TRIAL = pd.DataFrame(
    {
        "arm": np.where(ARM, "<Drug>", "Sham"),
        "x": X,
        "site": rng.choice(["north", "south"], 600),
        "score": np.where(np.arange(600) < 60, np.nan, 10 * X + 4 * ARM + rng.normal(0, 8, 600)),
        "stroke": (rng.random(600) < 0.45 - 0.15 * ARM + 0.1 * np.sign(X)) * 1,
        "seldom": (np.arange(600) % 67 == 0) * 1,
        "time": np.minimum(EVENT_TIME, LEAVING),
        "died": (EVENT_TIME <= LEAVING) * 1,
    }
)
TIMED = {"column": "died", "time": "time", "horizon": 5, "unit": "years", "label": "death"}
OUTCOMES = {
    "continuous": {"column": "score", "unit": "points"},
    "binary": {"column": "stroke", "better": "lower"},
    "rare": {"column": "seldom"},
    "rmst": TIMED,
    "risk": TIMED | {"estimand": "risk"},
}


def made(outcome, covariates=("x", "site")):
    """The released tables, the page's settings, the names of the figures, and the page."""
    design = {"treatment": {"column": "arm", "treated": "<Drug>", "control": "Sham"}, "strata": ["site"]}
    keys = {"inference": {"subgroups": list(covariates[1:])}, "report": {"synthetic": True}}
    analysis = Analysis(TRIAL, OUTCOMES[outcome], covariates, design, **keys)
    tables, settings = analysis.released(), Plan(analysis.configuration).settings("report")
    left_out = ABOUT_EXTERNAL + TIMED_FIGURES * ("time" not in OUTCOMES[outcome])
    figures = [name for name in FIGURES if name not in left_out]
    return tables, settings, figures, study_page(tables, dict.fromkeys(figures, b""), [], settings)


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("pages"))
        return {outcome: made(outcome) for outcome in OUTCOMES} | {"no covariates": made("rmst", ())}


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.split("</head>")[1].replace("</code>", ""))).split())


def alternatives(page):
    return [html.unescape(text) for text in re.findall(r' alt="([^"]*)"', page)]


@pytest.mark.parametrize("kind", [*OUTCOMES, "no covariates"])
def test_every_kind_of_study_has_a_whole_page_and_figures(studies, kind):
    tables, settings, figures, page = studies[kind]
    said = " ".join([words(page), *alternatives(page)])
    assert not re.findall(r"\b(?:nan|None|inf)\b|<NA>|[a-z]\.[A-Z][a-z]| [.,] ", said)
    assert "<Drug>" in said and "<Drug>" not in page
    assert "These data are synthetic" in said and "stratified by site" in said
    assert set(re.findall(r'href="#(\w+)"', page)) <= set(re.findall(r'id="(\w+)"', page))
    paragraph, references = page.split('id="paragraph"')[1].split("</ol>")[0].split("<ol")
    assert re.findall(r"\[(\d+)\]", paragraph) == [str(at + 1) for at in range(references.count("<li>"))]
    style.use_style()
    for name in figures:
        assert draw(name, *for_display(tables, settings)).axes


def test_every_figure_is_drawn_and_described():
    assert set(FIGURES) == set(DRAW) == set(DESCRIBE)


def test_a_binary_outcome_is_in_counts_and_percentage_points(studies):
    text, events = words(studies["binary"][-1]), TRIAL.groupby("arm").stroke.sum()
    drug, sham = events["<Drug>"], events["Sham"]
    assert f"With the event {drug} ({drug / 3:.1f}%) {sham} ({sham / 3:.1f}%)" in text
    assert f"Unadjusted −{(sham - drug) / 3:.1f} (" in text
    assert "<Drug> lowered the risk of stroke, compared with Sham: a benefit." in text
    assert re.search(r"Risk ratio 0\.\d\d .* Odds ratio 0\.\d\d .* Number needed to treat NNTB \d", text)


def test_a_time_has_curves_and_its_own_direction_of_benefit(studies):
    rmst, risk = (words(studies[kind][-1]) for kind in ("rmst", "risk"))
    assert "raised the restricted mean time to death (up to 5 years), compared with Sham: a benefit" in rmst
    assert "Ratio of restricted means" in rmst and "needed to treat" not in rmst
    assert "lowered the risk of death within 5 years, compared with Sham: a benefit" in risk and "NNTB" in risk
    assert "numbers at risk of 300 at 0" in alternatives(studies["rmst"][-1])[0]


def test_the_tipping_point_says_which_way_the_missing_would_have_to_be(studies):
    tables, *_, page = studies["continuous"]
    shift = tables["ate"]["lower"].item() / 0.1  # a tenth of each arm is missing
    assert f"<Drug> {shift:.0f} points lower (worse) Sham {shift:.0f} points higher (better)" in words(page)


def test_with_rare_events_the_answer_says_what_is_withheld(studies):
    text = words(studies["rare"][-1])
    assert "Small counts limit this report" in text.split("What was estimated")[0]
    assert "With the event withheld withheld" in text


def test_a_flat_panel_says_why_and_draws_no_band():
    flat = pd.DataFrame({"method": "racer", "estimate": [1.25] * 9, "lower": 0.5, "upper": 2.0})
    sloped = flat.assign(method="mr_oscar", estimate=np.linspace(1, 1.5, 9))
    names = Names({"labels": {}, "level": 0.95, "outcome": {"column": "y", "label": None}})
    tables = {"sorted_intervals": pd.concat([flat, sloped]).assign(kind="post_lasso")}
    left, right = draw("sorted_post_lasso", tables, names).axes
    assert "kept no covariate" in left.texts[0].get_text() and not left.collections
    assert right.collections and not right.texts


@pytest.mark.parametrize(
    ("points", "better", "said"),
    [
        ((10, -5, 25), "higher", "NNTB 10 (NNTH 20 to ∞ to NNTB 4)"),
        ((10, -5, 25), "lower", "NNTH 10 (NNTH 4 to ∞ to NNTB 20)"),
        ((-8, -13, -3), "lower", "NNTB 13 (8 to 34)"),
        ((-8, -13, -3), "higher", "NNTH 13 (8 to 34)"),
        ((0, -2, 2), "lower", "∞ (NNTH 50 to ∞ to NNTB 50)"),
        ((5, 0, 10), "higher", "NNTB 20 (10 to ∞)"),
    ],
)
def test_the_number_needed_to_treat(points, better, said):
    effect = pd.Series(points, ["estimate", "lower", "upper"])
    assert needed_to_treat(effect, Names({"outcome": {"better": better}})).replace("\u00a0", " ") == said


@pytest.mark.parametrize(
    ("labels", "given", "name"),
    [
        (["1"], {}, "treatment"),
        (["TRUE"], {}, "treatment"),
        (["B"], {}, "treatment"),
        (["asa"], {}, "Aspirin"),
        (["Low dose", "low dose", "High dose"], {}, "Low dose or High dose"),
        (["1"], {"treated": "job training"}, "job training"),
    ],
)
def test_an_arm_has_its_own_name_unless_that_is_a_bare_code(labels, given, name):
    settings = {"labels": {"1": "Yes", "asa": "Aspirin"}, "arm_labels": {"treated": labels}, "arms": given}
    assert Names(settings).arm("treated") == name


def test_a_limit_near_zero_keeps_its_sign():
    names = Names({"labels": {}, "level": 0.95, "outcome": {"column": "y", "label": None}})
    row = pd.Series({"estimate": -5.641, "lower": -10.962, "upper": -0.321})
    assert effects(names)(row).replace("\u00a0", " ") == "−5.6 (−11.0 to −0.3)"


def test_the_usual_analyses_of_a_risk_are_released_as_the_page_shows_them(studies):
    points = studies["binary"][0]["adjustments"]["estimate"]
    np.testing.assert_allclose(points * 1000, (points * 1000).round(), atol=1e-6)
    assert points.abs().min() > 0.01
