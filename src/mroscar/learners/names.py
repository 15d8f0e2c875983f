"""How a learner is chosen. This is kept apart from the fitting, whose imports are slow."""

from typing import Any

Learner = Any
"""One of LEARNER_NAMES, or a scikit-learn estimator."""
LEARNER_NAMES = ("lasso", "ridge", "elastic_net", "random_forest", "gradient_boosting")
