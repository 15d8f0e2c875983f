"""The settings of the simulation studies."""

from typing import Literal, Self

from pydantic import Field, model_validator

from mroscar.study.analysis import Estimation, MethodName
from mroscar.study.base import Section


class Design(Section):
    """What the two families of designs have in common."""

    size: int = Field(ge=50)
    corrupted: bool = False
    """The external outcomes get large, wrong slopes."""

    def key(self) -> str:
        """Names the setting in files and seeds: `paper`, or `paper,size=200`."""
        changed = self.model_dump(exclude_defaults=True)
        family = type(self).__name__.removesuffix("Design").lower()
        return ",".join([family, *(f"{name}={value}" for name, value in changed.items())])


class PaperDesign(Design):
    size: int = Field(300, ge=50)
    external_size: int = Field(1000, ge=100)
    v_effect: float = Field(1.0, ge=0)
    trial_only_share: float = Field(0.3, ge=0)
    external_only_share: float = Field(0.3, ge=0)
    r2: float | None = Field(None, gt=0, lt=1)
    """Draw V from Z with this R², in place of the equicorrelated V."""
    nonlinear: bool = False
    """The outcome depends on the squares of V, and the external models are boosted trees."""
    shifted: bool = False
    """V depends on other columns of Z in the trial than in the external data."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.trial_only_share + self.external_only_share > 0.9 + 1e-9:
            raise ValueError("at least a tenth of the covariates must be shared")
        return self


class GreenlightDesign(Design):
    size: int = Field(860, ge=50)
    external_size: int = Field(20_000, ge=100)
    """About as many as have an outcome in the demo."""
    constant: bool = False


def design_of(key: str) -> PaperDesign | GreenlightDesign:
    family, *pairs = key.split(",")
    model = PaperDesign if family == "paper" else GreenlightDesign
    return model.model_validate(dict(pair.split("=") for pair in pairs))


class Replicates(Section):
    """Replicates of each setting, by target."""

    simulations: int = Field(ge=2)
    accuracy: int = Field(ge=2)
    coverage: int = Field(ge=2)


class Simulation(Section):
    """config/simulation.yaml describes each key."""

    preset: Literal["quick", "full"] = "quick"
    quick: Replicates = Replicates(simulations=3, accuracy=10, coverage=20)
    full: Replicates = Replicates(simulations=100, accuracy=200, coverage=500)
    replicates: int | None = Field(None, ge=2)
    per_job: int = Field(50, ge=1)
    methods: list[MethodName] = ["racer", "sr_oscar", "sr_oscar_shared", "r_oscar", "mr_oscar", "safe_oscar"]
    estimation: Estimation = Estimation()
    v_effects: list[float] = [0.3, 0.5, 0.7, 1.0, 1.3]
    sizes: list[int] = [200, 300, 500, 750, 1000]
    shares: list[float] = [0, 0.1, 0.2, 0.3, 0.4, 0.5]
    r2: list[float] = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]

    @model_validator(mode="after")
    def _comparable(self) -> Self:
        if not {"racer", "sr_oscar", "sr_oscar_shared", "mr_oscar"} <= set(self.methods):
            raise ValueError("the paper's claims need racer, sr_oscar, sr_oscar_shared and mr_oscar among the methods")
        if min(map(len, (self.v_effects, self.sizes, self.shares, self.r2))) < 2:
            raise ValueError("v_effects, sizes, shares and r2 need at least two values each")
        self.studies("simulations")
        return self

    def count(self, target: str) -> int:
        return self.replicates or getattr(getattr(self, self.preset), target)

    def studies(self, target: str) -> dict[str, list[Design]]:
        """The settings of each of a target's studies. Studies may share a setting, which then runs once."""
        if target == "accuracy":
            designs = [PaperDesign(), PaperDesign(corrupted=True), GreenlightDesign(), GreenlightDesign(constant=True)]
            return {"accuracy": list(designs)}
        if target == "coverage":
            cases = [{"size": size, "corrupted": corrupted} for size in (250, 860) for corrupted in (False, True)]
            return {
                "coverage": [*(PaperDesign(**case) for case in cases), *(GreenlightDesign(**case, external_size=5000) for case in cases)],  # type: ignore[arg-type]
                "constant": [GreenlightDesign(**case, external_size=5000, constant=True) for case in cases],  # type: ignore[arg-type]
            }
        grid = [(u, v) for u in self.shares for v in self.shares if u + v <= 0.8 + 1e-9]
        return {
            "v_effect": [PaperDesign(v_effect=value) for value in self.v_effects],
            "size": [PaperDesign(size=value) for value in self.sizes],
            "mismatch": [PaperDesign(trial_only_share=u, external_only_share=v) for u, v in grid],
            "r2": [PaperDesign(r2=value) for value in self.r2],
            "further": [PaperDesign(r2=0.8, nonlinear=True), PaperDesign(r2=0.8, shifted=True)],
        }
