"""The pinned releases, and what it means for a table to keep a release's numbers."""

import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
RELEASES = sorted(path.parent.name for path in HERE.glob("*/surface.json"))
LEFT_OUT = (".png", ".pdf", ".html")  # too large to keep; the manifest still lists them

# Columns that a release got wrong, and a later one corrected. They must still be there, but their values may differ.
# {(release, table, column): why}, where the table is a file in results/<name>/ or a name in numbers.json.
# A table written as `study:file` is corrected in that study alone.
_NOISY_ERRORS = "The band over people was too narrow: it took each person's robust error to be nearly free of noise."
_NO_CREDIT = "In a stratified trial, the average effect's error was that of simple randomization, and so too large."
CORRECTED = {
    **{
        ("3375b2e", f"tables:{table}", column): _NO_CREDIT
        for table in (
            "estimates/ate.parquet",
            "summary/ate.parquet",
            "release/tables/ate.csv",
            "diagnostics/weighted.parquet",
            "summary/weighted.parquet",
            "release/tables/weighted.csv",
        )
        for column in ("se", "lower", "upper", "p_value")
    },
    ("3375b2e", "band", "lower"): _NOISY_ERRORS,
    ("3375b2e", "band", "upper"): _NOISY_ERRORS,
    **{
        ("3375b2e", table, column): _NOISY_ERRORS
        for table in (
            "estimates/intervals.parquet",
            "estimates/scores.parquet",
            "summary/scores.parquet",
            "release/tables/scores.csv",
        )
        for column in ("band_lower", "band_upper")
    },
}


def python(folder, *words, status=0, env=None):
    done = subprocess.run([sys.executable, *map(str, words)], cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == status, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def unpack(release, study, folder):
    """Returns the study's results folder."""
    with tarfile.open(HERE / release / f"{study}.tar.xz") as tar:
        tar.extractall(folder, filter="data")
    return folder / "results" / study


def first_participant(results):
    return pd.read_parquet(results / "estimates/cate.parquet")["id"][0]


def changes(release, name, then, now, values=True, study=None):
    """The columns and rows of `then` that `now` has lost. It may have more of both, in any order."""
    if lost := [column for column in then if column not in now]:
        return [f"{name} has lost the columns {lost}"]
    if not values:
        return []
    if "method" in then:  # only the paper's five estimators are held to their numbers
        then = then[then["method"] != "safe_oscar"]
    corrected = {column for pin, table, column in CORRECTED if pin == release and table in (name, f"{study}:{name}")}
    columns = [column for column in then if column not in corrected and column != "warning"]  # prose
    numbers = list(then[columns].select_dtypes("number"))

    def labelled(table):
        labels = table[[column for column in columns if column not in numbers]].astype("string").fillna("")
        return pd.DataFrame({"labels": list(map(tuple, labels.to_numpy())), "row": range(len(table))}, dtype=object)

    pairs = labelled(then).merge(labelled(now), on="labels")
    old, new = pairs["row_x"].to_numpy(int), pairs["row_y"].to_numpy(int)
    before, after = then[numbers].to_numpy(float)[old], now[numbers].to_numpy(float)[new]
    same = np.isclose(after, before, rtol=1e-6, atol=1e-8, equal_nan=True).all(axis=1)
    lost = then[~np.isin(range(len(then)), old[same])]
    return [f"{name} has lost or changed {len(lost)} rows, such as {lost.iloc[0].to_dict()}"] if len(lost) else []
