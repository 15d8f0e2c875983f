"""What differs from one split into folds to the next."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mroscar.base.arrays import Matrix, Vector
from mroscar.estimation.stack import Stack


def split_summary(pseudo_outcomes: Matrix, effects: Matrix) -> pd.DataFrame:
    """Both have a row a repeat and a column a person."""
    return pd.DataFrame(
        {
            "repeat": np.arange(1, len(effects) + 1),
            "ate": pseudo_outcomes.mean(axis=1),
            "cate_sd": effects.std(axis=1),
            "cate_distance": np.sqrt(((effects - effects.mean(axis=0)) ** 2).mean(axis=1)),
        }
    )


def stack_weights(stack: Stack, baseline: Sequence[Vector]) -> pd.DataFrame:
    """Mean weights. The constant and the Bayesian model are candidates only for the CATE."""
    parts = stack.method.calibrations
    # Without external predictions, a candidate that borrows is the trial's own of that form, which takes its weight.
    own = {part.form: part.name for part in parts if not part.views}
    names = [part.name if stack.guard.offsets else own[part.form] for part in parts]
    table = pd.DataFrame(
        {
            "candidate": ["constant effect", *names, "Bayesian model"],
            "baseline_weight": [0.0, *np.mean(baseline, axis=0), 0.0],
            "cate_weight": stack.weights(),
        }
    )
    return table.groupby("candidate", sort=False, as_index=False).sum()
