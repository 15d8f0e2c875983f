"""Intervals from bootstrap replicates."""

import numpy as np
import pandas as pd

from mroscar.base.arrays import Matrix, Vector


def percentile_intervals(estimates: Vector, replicates: Matrix, level: float) -> pd.DataFrame:
    """`replicates` has a row a replicate and a column an estimate."""
    lower, upper = np.quantile(replicates, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return pd.DataFrame({"estimate": estimates, "se": replicates.std(axis=0, ddof=1), "lower": lower, "upper": upper})
