"""Random numbers that can be drawn again."""

import zlib

import numpy as np


def stream(seed: int, *purpose: str | int) -> np.random.Generator:
    """Random numbers that depend on the seed and the purpose alone, not on what else has run."""
    return np.random.default_rng([seed, *(zlib.crc32(str(part).encode()) for part in purpose)])
