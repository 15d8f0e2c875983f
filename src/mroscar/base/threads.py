"""Sums split over threads round differently, so every fit runs on one."""

import sys
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _controller(loaded: tuple[bool, ...]) -> ThreadpoolController:
    """Finding the thread pools is slow, so it is done again only when a library may have brought one."""
    return ThreadpoolController()


def one_thread() -> Any:
    """A context in which BLAS and OpenMP use a single thread."""
    return _controller(tuple(name in sys.modules for name in ("scipy.linalg", "sklearn", "glum"))).limit(limits=1)
