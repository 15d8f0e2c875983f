"""`make pin-release COMMIT=<hash>`: run that commit's code, and record what it offers and writes in <hash>/."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tests.releases.pins import HERE, LEFT_OUT, ROOT, first_participant, python


def tables_inputs(folder, _):
    rng = np.random.default_rng(0)
    (folder / "data").mkdir()
    for name, size, treated in (("trial", 80, 0.5), ("external", 400, 0.25), ("new_people", 4, 0)):
        people = pd.DataFrame({"id": [f"{name[0]}{row}" for row in range(size)], "household": np.arange(size) // 2})
        people[["age", "literacy"]] = rng.normal(size=(size, 2))
        people["sex"], people["region"] = rng.choice(["female", "male"], size), people["household"] % 2 + 1
        people["insured"] = (people["age"] + rng.normal(size=size) > 0) * 1
        people["a"] = (rng.random(size) < treated)[people["household"]] * 1
        mean = people.eval("2 * age + literacy + 2 * insured + region + a * (1 + 2 * age - literacy)")
        people["y"] = (mean + rng.normal(size=size)).mask(people.index % 20 == 19)
        people.round(2).to_csv(folder / f"data/{name}.csv", index=False)


def raw_inputs(folder, environment):
    """The first children of the sample inputs, and the records that are linked to them."""
    python(folder, "-m", "mroscar", "init", ".", env=environment)
    (folder / "study.schema.json").unlink()
    tables = {path: pd.read_csv(path, dtype=str, keep_default_na=False) for path in folder.glob("data/*.csv")}
    enrolment, links, patients = (
        tables[folder / f"data/{name}.csv"] for name in ("enrolment", "links", "north_patients")
    )
    kept = {*enrolment["id"][:70], *patients["mrn"][:110]}
    kept |= set(links["patient"][links["id"].isin(kept)])
    for path, table in tables.items():
        table[table.iloc[:, 0].isin(kept)].to_csv(path, index=False)


def pack(folder, archive):
    """The same files always give the same bytes, with no owner, time or path of the machine."""
    with tarfile.open(archive, "w:xz") as tar:
        for path in sorted(folder.rglob("*")):
            name = path.relative_to(folder).as_posix()
            if path.is_file() and path.suffix not in LEFT_OUT and "/." not in f"/{name}":
                content, entry = path.read_bytes(), tarfile.TarInfo(name)
                assert not any(str(place).encode() in content for place in (folder.parent, ROOT, sys.prefix)), name
                entry.size = len(content)
                tar.addfile(entry, io.BytesIO(content))


def record(commit, scratch):
    code, pin = scratch / "code", scratch / "pin"
    with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(["git", "archive", commit], cwd=ROOT))) as tar:
        tar.extractall(code, filter="data")
    environment = os.environ | {"PYTHONPATH": str(code / "src")}

    def release(folder, *words):
        return python(folder, *words, env=environment)

    assert release(scratch, "-c", "import mroscar; print(mroscar.__file__)").startswith(str(code))
    shutil.copytree(code / "config", pin / "config", ignore=shutil.ignore_patterns("*.md"))
    (pin / "surface.json").write_text(release(code, HERE / "surface.py", code))
    for name, write_inputs in (("tables", tables_inputs), ("raw", raw_inputs)):
        folder = scratch / name
        folder.mkdir()
        write_inputs(folder, environment)
        shutil.copy(HERE / f"studies/{name}.yaml", folder / "study.yaml")
        release(folder, "-m", "mroscar", "run", "study.yaml", "--cores", "1")
        person = first_participant(folder / "results" / name)
        (folder / "trace.txt").write_text(release(folder, "-m", "mroscar", "trace", f"results/{name}", person), "utf-8")
        pack(folder, pin / f"{name}.tar.xz")
    shutil.copy(HERE / "program.py", pin)
    (pin / "numbers.json").write_text(release(scratch / "tables", pin / "program.py"))
    return pin


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Name the release: make pin-release COMMIT=<hash>")
    short = subprocess.check_output(["git", "rev-parse", "--short=7", f"{sys.argv[1]}^{{commit}}"], cwd=ROOT, text=True)
    target = HERE / short.strip()
    if target.exists():
        sys.exit(f"{target.relative_to(ROOT)} exists already. A pin is written once.")
    with tempfile.TemporaryDirectory() as temporary:
        shutil.move(record(target.name, Path(temporary)), target)
    print(f"Wrote {target.relative_to(ROOT)}")
