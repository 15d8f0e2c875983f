"""mroscar against its peers on planted trials and the curved design. `python -m tests.benchmarks.planted --help`

Each study's rows are kept, ours apart from the peers', so a run resumes and either side can be redone alone.
"""

import argparse
import shutil
import time
import warnings
from contextlib import suppress
from functools import cache
from itertools import product
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mroscar import CATELearner, InputError
from mroscar.base.threads import one_thread
from mroscar.simulation.replicate import PROPENSITY
from mroscar.simulation.scoring import rmse, simulate
from mroscar.study.designs import PATTERNS, POPULATIONS, CurvedDesign, PlantedDesign, design_of, folder_of
from mroscar.study.simulation import CURVED_SIZES, VARIATIONS
from tests.benchmarks import scored_rivals
from tests.benchmarks.planted_tables import MAIN, OURS, SHUFFLED, report

SEED = 0


class Study(NamedTuple):
    cell: str
    key: str
    replicate: int
    population: str = ""
    pattern: str = ""

    def file(self, folder, side):
        return folder / side / folder_of(self.key) / f"{self.replicate}.csv"


def studies(replicates, variations, curved, populations):
    """Every cell of planted trials is balanced over populations and patterns."""
    cells = {MAIN: {}} | {f"{name}={value}": {name: value} for change in VARIATIONS for name, value in change.items()}
    for cell, change in cells.items():
        for replicate, *case in product(range(variations if change else replicates), populations, PATTERNS):
            yield Study(cell, PlantedDesign(population=case[0], pattern=case[1], **change).key(), replicate, *case)
    for size, replicate in product(CURVED_SIZES, range(curved)):
        yield Study(f"curved, size={size}", CurvedDesign(size=size).key(), replicate)


def interval_scores(truth, lower, upper):
    return {"coverage": np.mean((lower <= truth) & (truth <= upper)), "width": np.mean(upper - lower)}


def our_row(name, method, data, average):
    truth, start = data.trial.tau.to_numpy(), time.process_time()
    learner = CATELearner(method, outcome="y", treatment="a", **data.blocks, propensity=PROPENSITY)
    effect = learner.fit(data.trial, data.external).effect(data.trial)
    row = {"method": name, "rmse": rmse(effect, truth), "seconds": time.process_time() - start}
    for kind, prefix in (("projection", ""), ("credible", "credible_")):
        with suppress(InputError):  # the method has no such interval, and its cells stay empty
            limits = learner.effect_interval(data.trial, kind=kind)
            row |= {prefix + name: value for name, value in interval_scores(truth, limits.lower, limits.upper).items()}
    ate = learner.ate()
    return row | {"ate_error": ate.estimate - average, "ate_variance": ate.se**2}


def ours(study, data, average):
    for method in OURS:
        yield our_row(method, method, data, average)
    if study.cell == MAIN:
        shuffled = design_of(study.key).model_copy(update={"external": "shuffled"}).key()
        yield our_row(SHUFFLED, "safe_oscar", simulate(shuffled, study.replicate, SEED), average)


def peers(study, data, average):
    """Their times leave out that of the score."""
    truth, score = data.trial.tau.to_numpy(), scored_rivals.external_score(data)
    arrays = scored_rivals.with_score(data, score)
    for name, peer in scored_rivals.CATE_PEERS.items():
        start = time.process_time()
        effect, limits = peer(arrays)
        row = {"method": name, "rmse": rmse(effect, truth), "seconds": time.process_time() - start}
        yield row | (interval_scores(truth, *limits) if limits else {})
    for name, (estimate, se) in scored_rivals.average_effects(data, score).items():
        yield {"method": name, "ate_error": estimate - average, "ate_variance": se**2}


SIDES = {"ours": ours, "peers": peers}


@cache
def warm_up():
    """So that no library is loaded while a fit is timed."""
    warnings.simplefilter("ignore")
    data = simulate("planted,size=150,population=exam,binary=True", 0, SEED + 1)
    our_row("", "mr_oscar", data, 0)


def run(task):
    study, files = task
    warm_up()
    with one_thread():
        data = simulate(study.key, study.replicate, SEED)
        average = data.population(200_000).tau.mean()
        for side, file in files.items():
            file.parent.mkdir(parents=True, exist_ok=True)
            pd.DataFrame(SIDES[side](study, data, average)).to_csv(file.with_suffix(".partial"), index=False)
            file.with_suffix(".partial").replace(file)


def arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("replicates", nargs="?", type=int, default=6, help="of each population and pattern (6)")
    parser.add_argument("--variations", type=int, help="the same in each variation (a sixth as many)")
    parser.add_argument("--curved", type=int, help="studies of each size of the curved design (five times as many)")
    parser.add_argument("--populations", nargs="+", choices=POPULATIONS, default=POPULATIONS)
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--only", choices=SIDES, help="fit this side, and print nothing")
    parser.add_argument("--redo", choices=SIDES, help="first delete all of this side's rows")
    parser.add_argument("--folder", type=Path, default=Path("results/benchmarks/planted"))
    return parser.parse_args()


def main():
    given = arguments()
    variations = -(-given.replicates // 6) if given.variations is None else given.variations
    curved = 5 * given.replicates if given.curved is None else given.curved
    chosen = list(studies(given.replicates, variations, curved, given.populations))
    if given.redo and (given.folder / given.redo).exists():
        shutil.rmtree(given.folder / given.redo)
    sides = [given.only] if given.only else list(SIDES)
    files = {study: {side: study.file(given.folder, side) for side in sides} for study in chosen}
    tasks = [
        (study, missing)
        for study in chosen
        if (missing := {side: file for side, file in files[study].items() if not file.exists()})
    ]
    print(f"{len(tasks)} of {len(chosen)} studies to fit", flush=True)
    with Pool(given.processes) as pool:
        list(pool.imap_unordered(run, tasks))
    if not given.only:
        report(
            pd.concat(
                pd.read_csv(file).assign(study=number, **study._asdict())
                for number, study in enumerate(chosen)
                for file in files[study].values()
            )
        )


if __name__ == "__main__":
    main()
