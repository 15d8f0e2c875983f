"""Round steps along a scale."""

import math


def round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is at least `least`."""
    power = math.floor(math.log10(least))
    return next(step for digit in (1, 2, 5, 10) if (step := float(f"{digit}e{power}")) >= least * (1 - 1e-9))


def round_times(end: float, most: int) -> list[float]:
    """From 0 up to `end`, in `most` steps at most."""
    step = round_step(end / most)
    return [round(at * step, 12) for at in range(math.floor(end / step + 1e-9) + 1)]
