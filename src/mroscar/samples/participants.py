"""Participants who are also in the external data. A model that has seen their outcomes biases the effect."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from mroscar.base.arrays import Mask, Matrix
from mroscar.samples.coincidence import beyond_chance, chance_of_agreeing, coded
from mroscar.samples.source import Source, step_of

_HALF_A_STEP = 0.51  # a value and its rounding differ by no more
_FAR = 1e15
_FEWEST = 3


def _in_steps(trial: Source, external: Source) -> Matrix:
    """Both tables, one above the other: the outcome and shared covariates, in steps of the coarser one's rounding."""
    columns = []
    for name in (trial.roles.outcome, *sorted(trial.roles.shared)):
        if name in trial.numbers and name in external.numbers:
            both = [source.numbers[name] for source in (trial, external)]
            columns.append(np.nan_to_num(np.concatenate(both) / max(map(step_of, both)), nan=_FAR).clip(-_FAR, _FAR))
        elif name in trial.labels and name in external.labels:
            columns.append(coded(pd.concat([source.labels[name] for source in (trial, external)])).astype(float))
    return np.column_stack(columns)


def participants_in(external: Source, trial: Source) -> Mask:
    """The external people who agree with a participant, in a way that chance does not explain."""
    ours, theirs = np.split(_in_steps(trial, external), [len(trial.people)])
    ours, theirs = ours[trial.people["outcome"].notna().to_numpy()], theirs[external.analysed]
    found = np.zeros(len(external.people), bool)
    if not (len(ours) and len(theirs)):
        return found
    patterns, first = np.unique(ours, axis=0, return_index=True)
    nearest = KDTree(patterns).query(theirs, p=np.inf, distance_upper_bound=_HALF_A_STEP)[1]
    matched = np.isin(np.arange(len(patterns)), nearest)
    if matched.sum() < _FEWEST:
        return found
    # One copy of each match is left out of the frequencies, or it would vouch for itself as a coincidence.
    rest = np.ones(len(theirs), bool)
    rest[np.unique(nearest, return_index=True)[1][: matched.sum()]] = False
    everyone = np.vstack([ours, theirs[rest]]).round()
    chance = chance_of_agreeing([coded(column) for column in everyone.T])[first]
    found[external.analysed] = np.append(beyond_chance(matched, len(theirs) * chance, _FEWEST), False)[nearest]
    return found
