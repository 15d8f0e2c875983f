"""mroscar against EconML and DoubleML on the same simulated studies. `python -m tests.benchmarks.peers [REPLICATES]`

Times are CPU seconds on one thread.
"""

import sys
import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd

from mroscar import CATELearner
from mroscar.base.threads import one_thread
from mroscar.simulation.scoring import rmse, simulate
from tests.benchmarks import rivals

DESIGNS = {"The paper's design": "paper", "Greenlight-like": "greenlight,external_size=5000"}
TIMED_REPLICATES = 8


def ours(study, method, **options):
    return CATELearner(method, outcome="y", treatment="a", **study.blocks, propensity=0.5, **options).fit(
        study.trial, study.external
    )


def timed(function, *args, **options):
    start = time.process_time()
    return function(*args, **options), time.process_time() - start


def results(study):
    """For each method: its CATE, its interval, and its time."""
    for method in ("racer", "mr_oscar", "safe_oscar"):
        fitted, seconds = timed(ours, study, method)
        limits = fitted.effect_interval(study.trial)
        yield method, fitted.effect(study.trial), (limits.lower, limits.upper), seconds
    for pooled in (False, True):
        data = rivals.Arrays(study, pooled)
        for name, peer in rivals.PEERS.items():
            (effect, limits), seconds = timed(peer, data)
            yield f"{name}, {'pooled' if pooled else 'trial'}", effect, limits, seconds


def accuracy(key, replicates):
    rows = []
    for replicate in range(replicates):
        study = simulate(key, replicate, 0)
        truth = study.trial.tau.to_numpy()
        for name, effect, limits, seconds in results(study):
            lower, upper = limits or (np.nan, np.nan)
            covered = np.mean((lower <= truth) & (truth <= upper)) if limits else np.nan
            rows.append((name, replicate, rmse(effect, truth), covered, np.mean(upper - lower), seconds))
    table = pd.DataFrame(rows, columns=["method", "replicate", "rmse", "coverage", "width", "seconds"])
    errors = table.pivot(index="replicate", columns="method", values="rmse")
    summary = table.drop(columns="replicate").groupby("method", sort=False).mean()
    summary.insert(1, "rmse_se", errors.sem())
    print(summary.round(3).to_string())
    best = summary.rmse[3:].idxmin()
    gap = (errors.safe_oscar - errors[best]) / errors[best].mean()
    print(
        f"safe_oscar against the best peer ({best}): {gap.mean():+.1%}, with a Monte Carlo error of {gap.sem():.1%}\n"
    )


def speed():
    rows = []
    for replicate in range(TIMED_REPLICATES):
        study = simulate("paper", replicate, 0)
        runs = {
            f"DRLearner, {folds} folds": timed(
                lambda s, k: rivals.dr_learner(rivals.Arrays(s, False), k)[0], study, folds
            )
            for folds in (2, 5)
        }
        for repeats in (1, 3):
            runs[f"mr_oscar from LassoCV, repeats={repeats}"] = timed(rivals.lasso_cv_mr_oscar, study, repeats)
            for method in ("racer", "mr_oscar"):
                fitted, seconds = timed(ours, study, method, repeats=repeats)
                runs[f"{method}, repeats={repeats}"] = fitted.effect(study.trial), seconds
        rows += [(name, seconds, rmse(effect, study.trial.tau)) for name, (effect, seconds) in runs.items()]
    print(
        pd.DataFrame(rows, columns=["fit", "seconds", "rmse"]).groupby("fit").mean().round(3).to_string(),
        "\n",
    )


def scaling():
    for size in (10_000, 100_000):
        study = simulate(f"paper,external_size={size}", 0, 0)
        seconds = timed(ours, study, "mr_oscar")[1]
        tracemalloc.start()
        ours(study, "mr_oscar")
        print(
            f"mr_oscar with {size:,} external rows: {seconds:.2f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB"
        )
        tracemalloc.stop()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ours(simulate(DESIGNS["Greenlight-like"], 0, 1), "mr_oscar")  # loads every library before any timing
    with one_thread():
        for title, key in DESIGNS.items():
            print(title, flush=True)
            accuracy(key, int(sys.argv[1]) if sys.argv[1:] else 50)
        speed()
        scaling()
