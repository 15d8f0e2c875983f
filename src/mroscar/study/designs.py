"""One setting of a simulated design."""

from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from mroscar.study.base import Section


class Design(Section):
    """What the families of designs have in common."""

    size: int = Field(ge=50)
    corrupted: bool = False
    """The external outcomes get large, wrong slopes."""

    def key(self) -> str:
        """Names the setting in files and seeds: `paper`, or `paper,size=200`."""
        changed = self.model_dump(exclude_defaults=True)
        family = type(self).__name__.removesuffix("Design").lower()
        return ",".join([family, *(f"{name}={value}" for name, value in changed.items())])

    def seed_key(self) -> str:
        """Settings with the same one get the same trials."""
        return self.key()

    def constant_effect(self) -> bool:
        return False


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

    def constant_effect(self) -> bool:
        return self.constant


class CurvedDesign(Design):
    corrupted: Literal[False] = False
    size: int = Field(500, ge=50)


class TimedDesign(Design):
    size: int = Field(400, ge=100)
    estimand: Literal["rmst", "risk"] = "rmst"
    constant: bool = False
    """The effect is zero for everyone."""

    def constant_effect(self) -> bool:
        return self.constant


Population = Literal["nmes", "rwm", "exam", "k401k", "nafld", "loans", "nlswork", "yrbss"]
Pattern = Literal["constant", "linear", "subgroup", "risk"]
POPULATIONS, PATTERNS = get_args(Population), get_args(Pattern)
HELD_OUT = POPULATIONS[-2:]
"""These had no part in choosing safe_oscar's design or priors."""


class PlantedDesign(Design):
    corrupted: Literal[False] = False
    size: int = Field(300, ge=50, le=1200)
    population: Population | None = None
    """Each replicate draws one otherwise."""
    pattern: Pattern | None = None
    """Each replicate draws one that varies otherwise."""
    binary: bool = False
    clusters: int = Field(0, ge=0)
    external: Literal["helpful", "shifted", "shuffled", "confounded"] = "helpful"

    def seed_key(self) -> str:
        return self.model_copy(update={"external": "helpful"}).key()

    def constant_effect(self) -> bool:
        """But for the few people whose risk it would take above 1, if the outcome is binary."""
        return self.pattern == "constant"


_FAMILIES: dict[str, type[Design]] = {
    "paper": PaperDesign,
    "greenlight": GreenlightDesign,
    "curved": CurvedDesign,
    "timed": TimedDesign,
    "planted": PlantedDesign,
}


def design_of(key: str) -> Design:
    family, *pairs = key.split(",")
    return _FAMILIES[family].model_validate(dict(pair.split("=") for pair in pairs))


def folder_of(key: str) -> str:
    """Snakemake hands wildcards to a cluster job as name=value,name=value, so a value may hold neither sign."""
    return key.translate(str.maketrans(",=", "+-"))


def key_of(folder: str) -> str:
    return folder.translate(str.maketrans("+-", ",="))
