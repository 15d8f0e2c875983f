"""The methods, as data: which blocks each stage sees, and which external prediction it starts from."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from mroscar.samples.encoding import EXTERNAL_ONLY, IMPUTED, SHARED, TRIAL_ONLY

SEEN = (TRIAL_ONLY, SHARED)
VIEWS = {"shared": (SHARED,), "imputed": (SHARED, IMPUTED), "observed": (SHARED, EXTERNAL_ONLY)}
"""The blocks at which an external outcome model is evaluated in the trial."""


@dataclass(frozen=True)
class Calibration:
    """A pair of arm models fitted in the trial."""

    name: str
    view: str | None
    """The external prediction that is their offset."""
    blocks: tuple[str, ...]
    form: Literal["by arm", "joint", "refined"] = "by arm"
    """One model an arm; one with treatment interactions; or that one refitted arm by arm."""
    lend_offset: bool = False
    """An arm with no external rows takes the other's offset."""


@dataclass(frozen=True)
class Method:
    name: str
    label: str
    calibrations: tuple[Calibration, ...]
    """Several are stacked."""
    final_blocks: tuple[str, ...] = SEEN
    final_offset: bool = True
    """The final stage corrects the preliminary CATE, and does not start afresh."""
    optional_blocks: tuple[str, ...] = ()
    """What the option `imputed_in_final` adds to the final stage."""

    @property
    def stacked(self) -> bool:
        return len(self.calibrations) > 1

    def final_stage_blocks(self, imputed_in_final: bool) -> tuple[str, ...]:
        return (*self.final_blocks, *(self.optional_blocks if imputed_in_final else ()))


def _single(name: str, view: str | None, *blocks: str) -> tuple[Calibration]:
    return (Calibration(name, view, blocks),)


_CANDIDATES = (
    Calibration("trial, by arm", None, SEEN),
    Calibration("trial, joint", None, SEEN, "joint"),
    Calibration("trial, refined", None, SEEN, "refined"),
    Calibration("borrowed, by arm", "imputed", (*SEEN, IMPUTED), lend_offset=True),
    Calibration("borrowed, joint", "imputed", (*SEEN, IMPUTED), "joint", lend_offset=True),
    Calibration("borrowed, refined", "imputed", (*SEEN, IMPUTED), "refined", lend_offset=True),
)
METHODS = {
    method.name: method
    for method in (
        Method("racer", "RACER", _single("racer", None, *SEEN), final_offset=False),
        Method("sr_oscar", "SR-OSCAR", _single("sr_oscar", "shared", *SEEN)),
        Method("sr_oscar_shared", "SR-OSCAR (shared)", _single("sr_oscar_shared", "shared", SHARED), (SHARED,)),
        Method("r_oscar", "R-OSCAR", _single("r_oscar", "observed", *SEEN, EXTERNAL_ONLY), (*SEEN, EXTERNAL_ONLY)),
        Method("mr_oscar", "MR-OSCAR", _single("mr_oscar", "imputed", *SEEN, IMPUTED), optional_blocks=(IMPUTED,)),
        Method("safe_oscar", "Safe OSCAR", _CANDIDATES),
    )
}


def views_of(methods: Iterable[str]) -> set[str]:
    return {part.view for name in methods for part in METHODS[name].calibrations if part.view}
