"""Attempts to recover withheld counts from all that is released. Each must succeed when the protection is off."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from tests.disclosure.in_process import Analysis

pytestmark = pytest.mark.usefixtures("folder")
SMALL, OFF = set(range(1, 11)), 1
TIMED = {"column": "y", "time": "time", "horizon": 10}


def trial_with(events, sizes=(150, 140), seed=0):
    """The treated come first. Whoever has no event is followed past the horizon."""
    rng = np.random.default_rng(seed)
    y = np.concatenate([np.arange(size) < count for count, size in zip(events, sizes, strict=True)])
    time = np.where(y, rng.uniform(0, 10, len(y)), 12).round(2)
    return pd.DataFrame({"a": np.repeat([1, 0], sizes), "y": y * 1, "time": time, "x": rng.normal(size=len(y))})


def half_a_step(values):
    """Of the coarsest round step that these could have been rounded to."""
    steps = (digit * 10.0**power for power in range(0, -9, -1) for digit in (5, 2, 1))
    return next((step / 2 for step in steps if np.allclose(values / step, np.round(values / step), 0, 1e-7)), 1e-9)


def possible_events(released, sizes):
    """An integer search: the treated arm's counts that, with some count of controls, fit the published effects."""
    counts = np.meshgrid(*(np.arange(size + 1) for size in sizes), indexing="ij")
    treated, control = (count / size for count, size in zip(counts, sizes, strict=True))
    error = np.sqrt(treated * (1 - treated) / sizes[0] + control * (1 - control) / sizes[1])
    fits, widened = np.ones(error.shape, bool), released["outcome"].rare_events.item()
    for share, row in zip((treated, control), released["arms"].itertuples(), strict=True):
        fits &= pd.isna(row.mean) | (abs(share - row.mean) <= half_a_step(row.mean))
    for name in ("adjustments", "ate", "weighted"):
        for row in released[name].itertuples():
            slack = 0 if getattr(row, "analysis", "") == "unadjusted" else 0.4 / max(sizes)
            rounding = half_a_step(np.array([row.estimate, row.lower, row.upper]))
            fits &= abs(treated - control - row.estimate) <= rounding + slack
            fits &= (error <= 1.05 * row.se) & (widened | (error >= 0.95 * row.se))
    for ratio in released["ratios"].query("measure == 'risk ratio'").estimate.dropna():
        fits &= abs(treated - ratio * control) <= 0.4 / max(sizes)
    for ratio in released["ratios"].query("measure == 'odds ratio'").estimate.dropna():
        fits &= abs(treated - ratio * control / (1 - control + ratio * control)) <= 0.4 / max(sizes)
    for width in released["widths"].query("kind == 'post_lasso'").mean_width.dropna():
        fits &= error <= 1.05 * width / 3.92
    return set(counts[0][fits].tolist())


@pytest.mark.parametrize("outcome", ["y", TIMED | {"estimand": "risk"}])
@pytest.mark.parametrize(("events", "sizes"), [((3, 8), (150, 140)), ((1, 40), (200, 97)), ((143, 120), (150, 140))])
def test_an_integer_search_finds_a_small_count_of_events_only_when_unprotected(outcome, events, sizes):
    analysis = Analysis(trial_with(events, sizes), outcome, ["x"])
    exact, released = analysis.released(OFF), analysis.released()
    exact["arms"] = released["arms"]  # withholding the counts and shares alone is not enough
    assert possible_events(exact, sizes) == {events[0]}
    left = possible_events(released, sizes)
    assert left >= (SMALL if events[0] in SMALL else {sizes[0] - count for count in SMALL})
    for name in ("ate", "weighted", "adjustments"):
        assert (released[name].lower <= exact[name].lower).all()
        assert (released[name].upper >= exact[name].upper).all()
        assert released[name].estimate.tolist() == pytest.approx(exact[name].estimate.tolist(), abs=1 / min(sizes))


@pytest.mark.parametrize("outcome", ["y", TIMED | {"estimand": "risk"}])
def test_trials_with_other_small_counts_release_the_very_same_tables_page_and_figures(outcome):
    """So no attack can tell them apart. Without covariates, an attacker could run every candidate as this does."""
    analyses = [Analysis(trial_with((count, count + 6), (100, 100)), outcome) for count in (1, 4, 10)]
    first, *others = (analysis.texts() for analysis in analyses)
    for other in others:
        assert [name for name in first if first[name] != other[name]] == []
    exact = [analysis.texts(OFF) for analysis in analyses[:2]]
    assert {name for name in first if exact[0][name] != exact[1][name]} >= {"page", "ate", "sorted_intervals"}


def pinned_in_follow_up(released, arm, people):
    """A linear program over the events and censorings between published times. It returns the small counts it fixes.

    It is even told the exact events up to each step of the curve, which a reader could only estimate.
    """
    curve, at_risk = (released[name][released[name].arm == arm] for name in ("curves", "at_risk"))
    cuts = np.unique([*(curve.time + 1e-6), *(at_risk.time - 1e-6), np.inf])
    place = np.searchsorted(cuts, people.time) + len(cuts) * (1 - people.y)
    truth = np.bincount(place, minlength=2 * len(cuts))
    facts = [(np.ones(len(truth)), len(people), len(people))]
    for time in [*curve.time, *[10] * int(released["arms"].set_index("arm").events.notna()[arm])]:
        by_then = np.append(cuts <= time + 2e-6, 0 * np.arange(len(cuts)))
        facts.append((by_then, by_then @ truth, by_then @ truth))
    for row in at_risk.dropna().itertuples():
        facts.append(
            (np.tile(cuts > row.time, 2), row.people - row.rounded_to // 2, row.people + (row.rounded_to - 1) // 2)
        )
    sums, least, most = (np.array(part, float) for part in zip(*facts, strict=True))
    known = {"A_ub": np.vstack([sums, -sums]), "b_ub": np.append(most, -least)}
    for kinds, start in itertools.product(([1, 0], [0, 1], [1, 1]), range(len(cuts))):
        for stop in range(start + 1, min(start + 3, len(cuts)) + 1):
            span = np.kron(kinds, np.isin(range(len(cuts)), range(start, stop))) * 1.0
            if span @ truth in SMALL and -linprog(-span, **known).fun - linprog(span, **known).fun < 0.5:
                yield span @ truth


@pytest.mark.parametrize("events", [(45, 27), (143, 60), (4, 30)])
def test_a_linear_program_finds_the_few_in_a_step_of_a_curve_only_when_unprotected(events):
    trial = trial_with(events)
    trial.loc[[148, 149, 285, 286, 287], "time"] = [3.3, 7.1, 0.5, 4.4, 4.5]  # censored
    analysis = Analysis(trial, TIMED)
    for arm, people in (("treated", trial[trial.a == 1]), ("control", trial[trial.a == 0])):
        assert next(pinned_in_follow_up(analysis.released(OFF), arm, people))
        assert list(pinned_in_follow_up(analysis.released(), arm, people)) == []
    released = analysis.released()
    assert released["arms"].events.isna().tolist() == [events[0] != 45, events[0] == 4]
    assert released["curves"].empty == (events[0] == 4)
    for row in released["curves"].itertuples():
        exact = analysis.tables["curves"].query("arm == @row.arm and time <= @row.time").iloc[-1]
        assert row.survival == pytest.approx(exact.survival, abs=0.0051)


def with_missing(treated, control):
    trial = trial_with((40, 75))
    lost = trial.groupby("a").cumcount(ascending=False) < np.where(trial.a, treated, control)
    return Analysis(trial.assign(y=trial.y.mask(lost)))


@pytest.mark.parametrize("missing", [(3, 0), (3, 25), (20, 25)])
def test_a_tipping_point_gives_back_the_missing_outcomes_only_if_the_flow_does(missing):
    analysis = with_missing(*missing)
    exact, released = (analysis.released(threshold)["tipping"].iloc[0] for threshold in (OFF, 11))
    moved = 150 * abs(analysis.tables["ate"].upper.item())
    assert moved / exact["shift"] == pytest.approx(missing[0])
    if missing[0] in SMALL:
        assert released[["shift", "possible"]].isna().all()
        assert 11 <= moved / released.shift_at_least < 12
    else:
        assert released["shift"] == exact["shift"]


def test_the_shares_and_effects_do_not_give_back_a_withheld_size():
    analysis = with_missing(3, 0)

    def possible_missing(released):
        lost, treated, control = np.meshgrid(sorted(SMALL), range(150), range(141))
        treated, control, fits = treated / (150 - lost), control / 140, np.ones(lost.shape, bool)
        shown = [(treated, released["arms"]["mean"][0]), (control, released["arms"]["mean"][1])]
        shown += [(treated - control, released[name].estimate.iloc[0]) for name in ("adjustments", "ate", "weighted")]
        shown += [(treated - control, released["splits"].ate.item())]
        for value, published in [*shown, (treated / np.maximum(control, 1e-9), released["ratios"].estimate.iloc[0])]:
            fits &= abs(value - published) <= half_a_step(published) + 1e-4
        return set(lost[fits].tolist())

    released = analysis.released()
    assert released["arms"][["people", "events"]].isna().all(axis=None)
    assert possible_missing(analysis.released(OFF)) == {3}
    assert len(possible_missing(released)) >= 5


def test_a_quartile_with_few_events_loses_its_ratio_and_so_does_another():
    trial = trial_with((0, 0), (400, 400))
    risk = np.array([0.05, 0.3, 0.5, 0.7])[pd.qcut(trial.x, 4, labels=False)]
    analysis = Analysis(trial.assign(y=1 * (np.random.default_rng(1).random(800) < risk)), covariates=["x"])
    exact, shown = analysis.tables["risk_groups"], analysis.released()["risk_groups"]
    hidden = shown.control_mean.isna()
    assert exact.control_events.isin(SMALL).sum() == 1
    assert hidden[exact.control_events.isin(SMALL)].all()
    assert 2 <= hidden.sum() < 4
    assert shown.ratio.isna().equals(hidden)
    assert shown.ratio[~hidden].tolist() == pytest.approx(exact.ratio[~hidden].tolist(), abs=0.05)
