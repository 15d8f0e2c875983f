"""Trial CATEs that borrow outcome predictions from external data with mismatched covariates."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mroscar.base.errors import InputError

if TYPE_CHECKING:
    from mroscar.learner import CATELearner
    from mroscar.simulation.planning import plan_trial

__all__ = ["CATELearner", "InputError", "plan_trial"]
_HOMES = {"CATELearner": "mroscar.learner", "plan_trial": "mroscar.simulation.planning"}


def __getattr__(name: str) -> Any:
    # Imported on first use: every workflow job imports this package, and few need scikit-learn.
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'mroscar' has no attribute {name!r}")
