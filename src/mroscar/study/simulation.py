"""The settings of the simulation studies."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from mroscar.study.analysis import Estimation, MethodName
from mroscar.study.base import Section
from mroscar.study.designs import (
    PATTERNS,
    POPULATIONS,
    CurvedDesign,
    Design,
    GreenlightDesign,
    PaperDesign,
    PlantedDesign,
    TimedDesign,
    design_of,
)

VARIATIONS: tuple[dict[str, Any], ...] = (
    {"size": 150},
    {"size": 1000},
    {"binary": True},
    {"external": "shifted"},
    {"external": "shuffled"},
    {"external": "confounded"},
)
"""Of the planted design, one at a time."""
CURVED_SIZES = (200, 500, 1000)
_TIMED: tuple[dict[str, Any], ...] = (
    {},
    {"estimand": "risk", "corrupted": True},
    {"constant": True, "corrupted": True},
)
_PLANTED_COVERAGE: tuple[dict[str, Any], ...] = ({}, {"binary": True}, {"clusters": 40}, {"external": "shifted"})


class Replicates(Section):
    """Replicates of each setting, by target."""

    simulations: int = Field(ge=2)
    accuracy: int = Field(ge=2)
    coverage: int = Field(ge=2)


class Simulation(Section):
    """config/simulation.yaml describes each key."""

    preset: Literal["quick", "full"] = "quick"
    quick: Replicates = Replicates(simulations=6, accuracy=10, coverage=20)
    full: Replicates = Replicates(simulations=100, accuracy=100, coverage=500)
    replicates: int | None = Field(None, ge=2)
    per_job: int = Field(25, ge=1)
    methods: list[MethodName] = ["racer", "sr_oscar", "sr_oscar_shared", "r_oscar", "mr_oscar", "safe_oscar"]
    validated: list[MethodName] = Field(["racer", "mr_oscar", "safe_oscar"], min_length=1)
    settings: list[str] = []
    estimation: Estimation = Estimation()
    paper_repeats: int = Field(1, ge=1)
    v_effects: list[float] = [0.3, 0.5, 0.7, 1.0, 1.3]
    sizes: list[int] = [200, 300, 500, 750, 1000]
    shares: list[float] = [0, 0.1, 0.2, 0.3, 0.4, 0.5]
    r2: list[float] = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]

    @field_validator("settings")
    @classmethod
    def _as_keys(cls, settings: list[str]) -> list[str]:
        """Each in its one spelling, which names its folder."""
        keys = []
        for setting in settings:
            try:
                keys.append(design_of(setting.replace(" ", "")).key())
            except (KeyError, ValueError):
                raise ValueError(f'"{setting}" is no setting; write one like "planted,size=150,binary=True"') from None
        return list(dict.fromkeys(keys))

    @model_validator(mode="after")
    def _comparable(self) -> Self:
        if not {"racer", "sr_oscar", "sr_oscar_shared", "mr_oscar"} <= set(self.methods):
            raise ValueError("the paper's claims need racer, sr_oscar, sr_oscar_shared and mr_oscar among the methods")
        if min(len(self.v_effects), len(self.sizes), len(self.shares), len(self.r2)) < 2:
            raise ValueError("v_effects, sizes, shares and r2 need at least two values each")
        self.studies("simulations")
        return self

    def count(self, target: str) -> int:
        return self.replicates or getattr(getattr(self, self.preset), target.removeprefix("planted_"))

    def studies(self, target: str) -> dict[str, list[Design]]:
        """The settings of each of a target's studies. Studies may share a setting, which then runs once."""
        if self.settings and target != "simulations":
            return {target: [design_of(key) for key in self.settings]}
        if target == "planted_accuracy":
            return {
                target: [
                    *(PlantedDesign(pattern=pattern) for pattern in PATTERNS),
                    *(PlantedDesign(population=population) for population in POPULATIONS),
                    *(PlantedDesign(**change) for change in ({}, *VARIATIONS)),
                    *(CurvedDesign(size=size) for size in CURVED_SIZES),
                ]
            }
        if target == "planted_coverage":
            varying = [PlantedDesign(**change) for change in (*_PLANTED_COVERAGE, {"external": "confounded"})]
            return {target: [*varying, *(PlantedDesign(pattern="constant", **change) for change in _PLANTED_COVERAGE)]}
        if target == "accuracy":
            designs = [
                PaperDesign(),
                PaperDesign(corrupted=True),
                GreenlightDesign(),
                GreenlightDesign(constant=True),
            ]
            return {"accuracy": list(designs)}
        if target == "coverage":
            cases = [(size, corrupted) for size in (250, 860) for corrupted in (False, True)]
            return {
                "coverage": [
                    *(
                        GreenlightDesign(size=size, corrupted=corrupted, external_size=5000)
                        for size, corrupted in cases
                    ),
                    *(PaperDesign(size=size, corrupted=corrupted) for size, corrupted in cases),
                    *(GreenlightDesign(size=size, constant=True, external_size=5000) for size in (250, 860)),
                    *(TimedDesign(**change) for change in _TIMED),
                ],
            }
        grid = [(u, v) for u in self.shares for v in self.shares if u + v <= 0.8 + 1e-9]
        return {
            "v_effect": [PaperDesign(v_effect=value) for value in self.v_effects],
            "size": [PaperDesign(size=value) for value in self.sizes],
            "mismatch": [PaperDesign(trial_only_share=u, external_only_share=v) for u, v in grid],
            "r2": [PaperDesign(r2=value) for value in self.r2],
            "further": [PaperDesign(r2=0.8, nonlinear=True), PaperDesign(r2=0.8, shifted=True)],
        }

    def keys_by_study(self, *targets: str) -> dict[str, list[str]]:
        return {
            name: [d.key() for d in designs] for target in targets for name, designs in self.studies(target).items()
        }

    def job_settings(self, target: str, key: str) -> dict[str, Any]:
        """What decides a replicate's result, besides its setting and number."""
        estimation = self.estimation.model_dump()
        if key.startswith("paper") and not target.endswith("accuracy"):
            estimation["repeats"] = self.paper_repeats
        methods = self.methods if target == "simulations" else self.validated
        return {"methods": methods, "estimation": estimation}
