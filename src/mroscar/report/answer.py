"""The report's opening: the answer in plain words."""

from collections.abc import Mapping

import pandas as pd

from mroscar.disclosure.vocabulary import (
    BASELINE_METHOD,
    HELPED,
    HURT,
    METHODS,
    NO_CHANGE,
    NOT_FROM_BORROWING,
    WORSE,
)
from mroscar.report.benefit_words import drivers_sentence, rule_finding, rule_row, unbeaten
from mroscar.report.wording import Names, effect_scale, method_label, number, p_equals

Tables = Mapping[str, pd.DataFrame]


def answer(tables: Tables, names: Names) -> list[tuple[str, str]]:
    """Each finding as a headline and a few sentences."""
    return [
        _average(tables, names),
        _variation(tables, names),
        rule_finding(tables, names),
        *([_borrowing(tables, names)] if "borrowing" in tables else []),
        *_cautions(tables, names),
    ]


def _average(tables: Tables, names: Names) -> tuple[str, str]:
    ate = names.primary_rows(tables["ate"]).iloc[0]
    scale, unit = effect_scale(tables)
    what = f"the risk of {names.outcome}" if unit else names.outcome
    estimate, lower, upper = (
        number(scale * value, scale * (ate.upper - ate.lower)) for value in (ate.estimate, ate.lower, ate.upper)
    )
    better = names.settings["outcome"]["better"]
    detail = (
        f"The average effect on {what} is {estimate}{unit} ({names.confidence} interval {lower} to {upper}), "
        f"by {method_label(names.primary)}. This report counts a {better} outcome as a benefit."
    )
    if ate.lower <= 0 <= ate.upper:
        return "No clear effect on average.", detail
    return f"On average, the treatment {'raised' if ate.estimate > 0 else 'lowered'} {what}.", detail


def _variation(tables: Tables, names: Names) -> tuple[str, str]:
    """The headline rests on one prespecified test. The others are reported beside it, not searched."""
    alpha, test = 1 - names.settings["level"], names.primary_rows(tables["variation"]).iloc[0]
    linear = names.primary_rows(tables["heterogeneity"]).iloc[0]
    tested = f"The test against a constant effect gives {p_equals(test.p_value)}."
    if test.varies:
        return "The effect varies between people.", f"{tested} {drivers_sentence(tables, names)}"
    rate = names.primary_rows(tables["evaluation"]).set_index("test").loc["rate", "p_value"]
    ranking = (
        f"Ranking people by predicted benefit {'does' if rate < alpha else 'does not clearly do'} better than "
        f"chance (RATE, {p_equals(rate)})."
    )
    if not linear.df:
        return "Whether the effect varies was not tested.", f"The study has no modifier that varies. {ranking}"
    if linear.p_value < alpha:
        tested += f" The narrower test for linear heterogeneity gives {p_equals(linear.p_value)}."
    if min(rate, linear.p_value) < alpha or not unbeaten(rule_row(tables, names)):
        lead = "Any sign of variation here is a lead to confirm in new data, not a finding."
        return "No clear evidence that the effect varies.", f"{tested} {ranking} {lead}"
    advice = "The average is the best guide for any one person. A trial can miss real differences."
    return "No evidence that the effect varies.", f"{tested} {ranking} {advice}"


def _borrowing(tables: Tables, names: Names) -> tuple[str, str]:
    table = tables["borrowing"].set_index("method").drop(BASELINE_METHOD)
    if table.empty:
        return "Nothing was borrowed.", "RACER uses the trial alone."
    method = names.primary if names.primary in table.index else table.index[-1]
    row, label = table.loc[method], method_label(method)
    extra, lower, upper = (number(row[f"extra_participants{end}"], 100) for end in ("", "_lower", "_upper"))
    limits = f"{names.confidence} interval {lower} to {upper}"
    worth = f"Counted in extra trial participants, its gain in precision is {extra} ({limits})."
    headline, detail = {
        HELPED: (
            "Borrowing helped.",
            "predicts better than the trial alone, and better than with shuffled external outcomes",
        ),
        HURT: (
            "Borrowing did harm here: prefer RACER.",
            "predicts outcomes or effects worse than the trial alone",
        ),
        WORSE: (
            "The trial alone did better: prefer RACER.",
            "predicts outcomes or effects worse than RACER, though not clearly because of the external data",
        ),
        NOT_FROM_BORROWING: (
            "No evidence that borrowing helped.",
            "predicts better than RACER, but not clearly better than with shuffled external outcomes",
        ),
        NO_CHANGE: (
            "Borrowing changed nothing here.",
            "predicts neither clearly better nor clearly worse than the trial alone",
        ),
    }[row["verdict"]]
    worse = table["verdict"].isin([HURT, WORSE])
    if row["cate_gain"] < 0 and not worse[method] and not METHODS[method].stacked:
        # A trial has little power to show this harm, and only the stack guards against it.
        helped = row["verdict"] == HELPED
        headline = (
            "Borrowing helped to predict outcomes, but perhaps not effects."
            if helped
            else "No clear gain from borrowing."
        )
        worth += (
            " Its effects for individuals may be less accurate than RACER's, though the gap is within chance."
            " Safe OSCAR guards against that."
        )
    harmed = [method_label(name) for name in table.index[worse] if name != method]
    others = f" RACER did better than {', '.join(harmed)}." if harmed else ""
    return headline, f"{label} {detail}. {worth}{others}"


def _complete_cases(tables: Tables, names: Names) -> list[tuple[str, str]]:
    samples, ate = tables["complete_cases"].set_index("sample"), names.primary_rows(tables["ate"]).iloc[0]
    if "everyone" not in samples.index:
        return []
    (scale, unit), everyone = effect_scale(tables), samples.loc["everyone"]
    estimate, lower, upper = (
        number(scale * everyone[name], scale * (ate.upper - ate.lower)) for name in ("estimate", "lower", "upper")
    )
    moves = abs(everyone.estimate - ate.estimate) > ate.se
    detail = (
        f"On everyone with an outcome, and without the covariates that some lack, the average effect is "
        f"{estimate}{unit} ({names.confidence} interval {lower} to {upper})."
    )
    if moves:
        return [("Missing covariates change the answer.", f"{detail} Randomization protects that figure better.")]
    left_out = names.settings["missing"] == "complete_cases"
    return [("People who lack a covariate were left out.", detail)] * left_out


def _cautions(tables: Tables, names: Names) -> list[tuple[str, str]]:
    cautions = []
    ate, weighted = (names.primary_rows(tables[name]).iloc[0] for name in ("ate", "weighted"))
    if abs(weighted.estimate - ate.estimate) > ate.se / 2:
        scale, unit = effect_scale(tables)
        moved = number(scale * weighted.estimate, scale * (ate.upper - ate.lower)) + unit
        cautions.append(
            (
                "Missing outcomes matter.",
                f"Weighting for who has an outcome moves the average effect to {moved}.",
            )
        )
    cautions += _complete_cases(tables, names)
    if "overlap" not in tables:
        return cautions
    overlap = tables["overlap"].dropna(subset="variable")
    if len(poor := overlap[overlap["share_above"] >= 0.1]):
        outside = ", ".join(map(names.of, poor["variable"]))
        cautions.append(
            (
                "Some participants have no counterpart in the external data.",
                f"For {outside}, over {poor['share_above'].max():.0%} have a value that the external data lack. "
                "That limits what borrowing can add, and does not bias the average effect.",
            )
        )
    return cautions
