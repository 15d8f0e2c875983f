"""Diagnostics that fit the trial stages again: the negative control and the bootstrap."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mroscar.base.arrays import Codes, Vector
from mroscar.base.seeds import stream
from mroscar.estimation.external import fit_external, permuted
from mroscar.estimation.fitting import cross_fit, fit_trial
from mroscar.estimation.held_out import HeldOut, held_out
from mroscar.estimation.methods import views_of
from mroscar.estimation.options import Options
from mroscar.estimation.pseudo_outcomes import held_out_means
from mroscar.samples.matrices import External, Rows, Trial


def negative_control(
    methods: Sequence[str], trial: Trial, rows: Rows, external: External, options: Options
) -> dict[str, HeldOut]:
    """Each method on the same folds, borrowing from shuffled outcomes. `rows` are already imputed."""
    models = fit_external(permuted(external, options.seed), views_of(methods), options)
    folds, _, means = cross_fit(methods, trial, models.with_offsets(rows), options)
    return {name: held_out(trial, held_out_means(means[name], folds)) for name in methods}


def resample(trial: Trial, rng: np.random.Generator) -> tuple[Trial, Codes]:
    """Units drawn with replacement within each arm. Copies of a unit form one cluster, and so share every fold."""
    _, first, unit = np.unique(trial.units, return_index=True, return_inverse=True)
    copies = np.zeros(len(first), int)
    for arm in (False, True):
        own = np.flatnonzero(trial.treated[first] == arm)
        copies += np.bincount(rng.choice(own, len(own)), minlength=len(first))
    people = np.repeat(np.arange(len(trial)), copies[unit])
    return replace(trial.take(people), cluster=unit[people]), people


def bootstrap_replicate(
    methods: Sequence[str], trial: Trial, rows: Rows, scored: Rows, options: Options, replicate: int
) -> dict[str, tuple[float, Vector]]:
    """Each method's average effect, and its CATE for the `scored` rows. The external models stay as they are."""
    rng = stream(options.seed, "bootstrap", replicate)
    units = 0
    while units < 4:  # fewer leave a training set that cannot be cross-validated; only very few clusters do that
        drawn, people = resample(trial, rng)
        units = min(len(np.unique(drawn.units[drawn.treated == arm])) for arm in (False, True))
    own = replace(options, seed=int(rng.integers(2**32)), folds=min(options.folds, units))
    fit = fit_trial(methods, drawn, rows.take(people), own)
    effects = fit.effects(scored)
    return {
        name: (float(final.pseudo_outcomes.mean()), effects[name].mean(axis=0)) for name, final in fit.finals.items()
    }
