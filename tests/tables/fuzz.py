"""Feed our parsers damaged input: `python -m tests.tables.fuzz ROUNDS SEED`, in an empty folder.

Each must give a value or an InputError, within the memory and processor time that this process allows itself.
"""

import gzip
import lzma
import random
import resource
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from mroscar import InputError
from mroscar.base.errors import Faults
from mroscar.growth.units import MEASURES, compound_amount, split_unit
from mroscar.study.files import TableFiles
from mroscar.study.model import Study
from mroscar.study.parsing import without_unknown_keys
from mroscar.study.study_file import study_from
from mroscar.study.yaml_text import read_yaml
from mroscar.tables.categories import covariate, identifiers
from mroscar.tables.cells import Cells, RawTable
from mroscar.tables.dates import dates
from mroscar.tables.epochs import EXCEL, SAS, SPSS
from mroscar.tables.numbers import numbers
from mroscar.tables.reading import read_table

HERE = Path(__file__).parent
PIECES = [
    *"019.,-+/:()e'\"\t\n\r ;|[]{}&*!#²٣１−\u00a0\ufeff\0ß",
    *("9" * 400, "1" * 5000, " " * 3000, "1e999", "NA", "march", " lb ", "T00:00", "<<: ", "null", "\\ud800"),
]
NUMBERS = ["1,234.5", "1.234,5", "(2)", "−1e-3", "1 234", "true", "007"]
DATES = ["2021-03-04T01:02", "04/03/21", "25/03/2021", "4 March 2021", "44259.5", "20210304", "1930000000"]
AMOUNTS = ["7 lb 8 1/2 oz", "1' 8.5\"", "3.4 kg"]
TEXTS = ['Title\nid,kg,seen\na,"1,5",2021-03-04\nb,2,\n', "id  kg seen\na 1 NA\n", "id;kg;seen\na;1;2\na;;\n"]
VALUES = ["", "[]", "{}", "[[1]]", "{a: {b: c}}", "[null]", "-1", "1e999", "nan", "hex", '"\\0"', "[{files: a, b: c}]"]


def damaged(text, rng):
    for _ in range(rng.randrange(4)):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice(["", *PIECES]) + text[at + rng.randrange(3) :]
    return text


def parse_cells(table):
    for name in table.columns:
        for parse in (numbers, dates, identifiers, partial(covariate, categorical=False)):
            with suppress(InputError):
                parse(table, name)


def cells(rng):
    seeds, rows = rng.choice([NUMBERS, DATES]), np.arange(rng.randrange(1, 4))
    column = Cells.of("t", "x", pa.array([damaged(rng.choice(seeds), rng) for _ in rows]), rows)
    column = Cells(**vars(column) | {"epoch": rng.choice([EXCEL, SAS, SPSS])})
    parse_cells(RawTable("t", rows, {"x": column.blanking([damaged("99.9", rng)])}))


def units(rng):
    for measure in MEASURES * 10:
        text = damaged(rng.choice(AMOUNTS), rng)
        compound_amount(text, measure), split_unit(text, measure)


def text_files(rng):
    text = damaged(rng.choice(TEXTS), rng)
    Path("t.csv").write_bytes(text.encode(rng.choice(["utf-8", "utf-16", "cp1251"]), "replace"))
    table = TableFiles(files="t.csv", where=rng.choice([{}, {"id": "a"}]))
    for file in read_table(table, ["id", "kg"], ["seen"], Faults()):
        parse_cells(file)


def r_files(rng):
    unpack, name = rng.choice([(gzip.decompress, "plain.rds"), (lzma.decompress, "labelled.rds")])
    data = bytearray(unpack((HERE / name).read_bytes()))
    for _ in range(rng.randrange(1, 3)):
        data[rng.randrange(len(data))] = rng.choice([0, 1, 0x41, 0x7F, 0xFF, rng.randrange(256)])
    Path("t.rds").write_bytes(data)
    for file in read_table(TableFiles(files="t.rds"), [], ["kg", "seen", "time", "row", "sex"], Faults()):
        parse_cells(file)


def study_files(rng):
    lines = (HERE.parents[1] / "config" / rng.choice(["nsw.yaml", "config.yaml"])).read_text("utf-8").splitlines()
    at = rng.choice([at for at, line in enumerate(lines) if ": " in line and "#" not in line.split(":")[0]])
    key = lines[at].split(":")[0]
    other = key[: len(key) - len(key.lstrip())] + rng.choice(["where", "join", "encoding", "propensity", "sheet"])
    lines[at] = rng.choice([damaged(lines[at], rng), *(f"{name}: {rng.choice(VALUES)}" for name in (key, other))])
    Path("study.yaml").write_text("\n".join(lines), encoding="utf-8")
    study_from(without_unknown_keys(Study, read_yaml("study.yaml"), "study.yaml", Faults()), "study.yaml").paths()


if __name__ == "__main__":
    rounds, first = map(int, sys.argv[1:])
    resource.setrlimit(resource.RLIMIT_DATA, (3 * 2**30,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (60 + rounds,) * 2)
    failures = []
    for target in (cells, units, text_files, r_files, study_files):
        for seed in range(first, first + rounds):
            try:
                with suppress(InputError):
                    target(random.Random(seed))
            except Exception as error:
                failures.append(f"{target.__name__}, seed {seed}: {error!r:.200}")
    sys.exit("\n".join(failures) or None)
