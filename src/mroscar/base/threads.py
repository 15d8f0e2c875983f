"""Sums split over threads round differently, so every fit runs on one."""

import sys
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController


@cache
def _controller(loaded: tuple[bool, ...]) -> ThreadpoolController:
    """Finding the thread pools is slow, so it is done again only when a library may have brought one."""
    return ThreadpoolController()


def one_thread() -> Any:
    """A context in which BLAS and OpenMP use a single thread."""
    return _controller(tuple(name in sys.modules for name in ("scipy.linalg", "sklearn", "glum"))).limit(limits=1)


_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def on_one_thread(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    @wraps(function)
    def limited(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with one_thread():
            return function(*args, **kwargs)

    return limited
