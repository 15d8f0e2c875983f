"""Why a person is, or is not, in an analysed sample."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

ANALYSED = "analysed"
NO_ARM = "arm missing"
NO_OUTCOME = "outcome missing"
NO_COVARIATE = "covariate missing"
IN_TRIAL = "matches a participant"
# In the order that they apply. An external person who lacks only the outcome still helps the imputation.
TRIAL_REASONS = [NO_ARM, NO_OUTCOME, NO_COVARIATE]
EXTERNAL_REASONS = [NO_ARM, NO_COVARIATE, IN_TRIAL, NO_OUTCOME]


def with_status(people: pd.DataFrame, needed: Sequence[str], reasons: Sequence[str]) -> pd.DataFrame:
    """Add `complete`, for having every needed covariate, and `status`, the first reason that applies."""
    if "event" in people:  # a time says nothing without its indicator
        people = people.assign(outcome=people["outcome"].mask(people["event"].isna()))
    complete = people[[f"x_{name}" for name in needed]].notna().to_numpy().all(axis=1)
    applies = {
        NO_ARM: people["treated"].isna(),
        NO_OUTCOME: people["outcome"].isna(),
        NO_COVARIATE: ~complete,
    }
    excluded = people["status"] if "status" in people else np.full(len(people), "")
    tests = [np.asarray(applies.get(reason, excluded == reason)) for reason in reasons]
    first = np.select(tests, range(len(reasons)), len(reasons))
    return people.assign(complete=complete, status=pd.Categorical.from_codes(first, [*reasons, ANALYSED]))
