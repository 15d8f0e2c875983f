"""The paper's claims about its simulations, each as margins that must all be positive."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from mroscar.study.designs import PaperDesign, design_of

REPRODUCED, NOT_REPRODUCED, UNRESOLVED = "reproduced", "not reproduced", "not resolved"
_PAPERS_METHODS = ("racer", "sr_oscar_shared", "mr_oscar")
_SHARED_ONLY = {"sr_oscar_shared": "SR-OSCAR (shared)", "sr_oscar": "SR-OSCAR"}
_LEAST_GAIN, _MOST_GAIN = 0.03, 0.10


@dataclass(frozen=True)
class Margin:
    """A Monte Carlo mean with its standard error."""

    value: float
    se: float

    def __sub__(self, other: Self | float) -> "Margin":
        """Of different settings, whose replicates are independent."""
        if isinstance(other, Margin):
            return Margin(self.value - other.value, float(np.hypot(self.se, other.se)))
        return Margin(self.value - other, self.se)

    def __neg__(self) -> "Margin":
        return Margin(-self.value, self.se)


class Errors:
    """One metric's replicates, by setting and method."""

    def __init__(self, replicates: pd.DataFrame, metric: str) -> None:
        own = replicates[replicates["metric"] == metric]
        self.table = own.pivot(index=["setting", "replicate"], columns="method", values="value")

    def of(self, design: PaperDesign, method: str, less: str | None = None) -> Margin:
        """The method's mean error; or its paired difference from another's."""
        own = self.table.loc[design.key()]
        values = own[method] - (own[less] if less else 0)
        return Margin(values.mean(), values.sem())

    def gain(self, design: PaperDesign, over: str = "racer") -> Margin:
        return self.of(design, over, "mr_oscar")


def _claims(errors: Errors, studies: Mapping[str, list[PaperDesign]]) -> Iterator[tuple[str, str, list[Margin]]]:
    def falling(designs: Sequence[PaperDesign]) -> list[Margin]:
        return [errors.of(designs[0], method) - errors.of(designs[-1], method) for method in _PAPERS_METHODS]

    def gains(designs: Sequence[PaperDesign], over: str = "racer") -> list[Margin]:
        return [errors.gain(design, over) for design in designs]

    def worst(study: str) -> Iterator[tuple[str, str, list[Margin]]]:
        for method, label in _SHARED_ONLY.items():
            margins = [errors.of(design, method, other) for design in studies[study] for other in ("racer", "mr_oscar")]
            yield study, f"{label} is the worst throughout", margins

    v, sizes, r2 = (
        sorted(studies[name], key=lambda design: getattr(design, name)) for name in ("v_effect", "size", "r2")
    )
    yield "v_effect", "RMSE rises with the effect of V", falling(v[::-1])
    yield "v_effect", "MR-OSCAR beats RACER throughout", gains(v)
    within = [margin for gain in gains(v) for margin in (gain - _LEAST_GAIN, -(gain - _MOST_GAIN))]
    yield "v_effect", "Its gain is 0.03 to 0.10", within
    middle = gains([design for design in v[1:-1] if 0.6 <= design.v_effect <= 1])
    yield (
        "v_effect",
        "The gain is widest at effects of 0.6 to 1.0",
        [gain - end for gain in middle for end in gains([v[0], v[-1]])],
    )
    yield from worst("v_effect")

    yield "size", "RMSE falls with the trial's size", falling(sizes)
    yield "size", "MR-OSCAR beats RACER throughout", gains(sizes)
    yield "size", "Its gain fades with the trial's size", [errors.gain(sizes[0]) - errors.gain(sizes[-1])]
    yield from worst("size")

    grid = studies["mismatch"]
    favourable = [design for design in grid if design.trial_only_share <= 0.1 and design.external_only_share >= 0.4]
    yield "mismatch", "MR-OSCAR beats RACER with few U and many V", gains(favourable)
    yield (
        "mismatch",
        "RACER is preferable with many U",
        [-gain for gain in gains([d for d in grid if d.trial_only_share >= 0.5])],
    )
    for method, label in _SHARED_ONLY.items():
        # Without V (and, for the shared form, without U) the two are one estimator.
        differ = [d for d in grid if d.external_only_share or (d.trial_only_share and method == "sr_oscar_shared")]
        yield "mismatch", f"MR-OSCAR beats {label} wherever they differ", gains(differ, method)

    low, mid, high = (
        [d for d in r2 if above < (d.r2 or 0) <= up_to] for above, up_to in ((0, 0.3), (0.3, 0.6), (0.6, 1))
    )
    yield "r2", "RMSE falls as V gets more predictable", falling(r2)
    yield "r2", "MR-OSCAR is worse than RACER up to R² = 0.3", [-gain for gain in gains(low)]
    ties = [margin for gain in gains(mid) for margin in (gain - -_LEAST_GAIN, -(gain - _LEAST_GAIN))]
    yield "r2", "They tie, within 0.03, up to the threshold at R² = 0.6", ties
    yield "r2", "MR-OSCAR beats RACER above R² = 0.6", gains(high)
    yield "r2", "Its gain widens with R²", [errors.gain(r2[-1]) - errors.gain(r2[0])]
    yield from worst("r2")


def verdict(margins: Sequence[Margin], replicates: int) -> str:
    """Reproduced if every margin is over two standard errors above zero, and not if any is as far below.

    Few replicates give a poor standard error, so "two" is its equivalent under Student's t.
    """
    enough = stdtrit(replicates - 1, ndtr(2))
    if any(margin.value < -enough * margin.se for margin in margins):
        return NOT_REPRODUCED
    return REPRODUCED if all(margin.value > enough * margin.se for margin in margins) else UNRESOLVED


def judge_claims(replicates: pd.DataFrame, studies: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """Against each of the two truths. A claim that the configured settings cannot test is left out."""
    designs = {name: [d for d in map(design_of, keys) if isinstance(d, PaperDesign)] for name, keys in studies.items()}
    count = int(replicates.groupby("setting")["replicate"].nunique().min())
    rows = []
    for metric in ("rmse", "rmse_full"):
        for study, claim, margins in _claims(Errors(replicates, metric), designs):
            if margins:
                weakest = min(margins, key=lambda margin: margin.value / (margin.se or 1e-12))
                held = sum(margin.value > 0 for margin in margins)
                judged = verdict(margins, count)
                rows.append((study, claim, metric, judged, held, len(margins), weakest.value, weakest.se))
    return pd.DataFrame(rows, columns=["study", "claim", "metric", "verdict", "held", "comparisons", "weakest", "se"])
