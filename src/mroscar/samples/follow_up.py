from dataclasses import dataclass


@dataclass(frozen=True)
class Horizon:
    time: float
    estimand: str = "rmst"
