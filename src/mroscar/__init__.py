"""Trial CATEs that borrow outcome predictions from external data with mismatched covariates."""

from typing import TYPE_CHECKING, Any

from mroscar.errors import InputError

if TYPE_CHECKING:
    from mroscar.learner import CATELearner

__all__ = ["CATELearner", "InputError"]
__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    # Imported on first use: every workflow job imports this package, and few need scikit-learn.
    if name == "CATELearner":
        from mroscar.learner import CATELearner

        return CATELearner
    raise AttributeError(f"module 'mroscar' has no attribute {name!r}")
