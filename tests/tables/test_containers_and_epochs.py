import datetime
import gzip
import pickle
import sqlite3
import zipfile
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import rdata
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from mroscar import InputError
from mroscar.study.files import TableFiles
from mroscar.tables.categories import covariate, identifiers
from mroscar.tables.dates import dates
from mroscar.tables.numbers import numbers
from tests.tables.test_formats import DAY_NUMBERS, FRAME, HERE, WRITERS, read

pytestmark = pytest.mark.usefixtures("folder")
MARCH_4 = datetime.date(2021, 3, 4)
FROM_1960 = (MARCH_4 - datetime.date(1960, 1, 1)).days


def zipped(members):
    with zipfile.ZipFile("t.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return "t.zip"


@pytest.mark.parametrize("file", WRITERS)
def test_every_format_is_read_from_a_zip_or_gzip(file):
    WRITERS[file](FRAME, file)
    data = Path(file).read_bytes()
    Path(f"{file}.gz").write_bytes(gzip.compress(data))
    for packed in (f"{file}.gz", zipped({f"in/{file}": data, f"__MACOSX/._{file}": "x", "README.txt": "x"})):
        assert dates(read(packed, ["seen"]), "seen").tolist() == DAY_NUMBERS


def test_a_zip_of_several_tables_needs_a_choice_and_keeps_its_sas_labels():
    sas = {f"c.{kind}": (HERE / f"coded.{kind}").read_bytes() for kind in ("sas7bdat", "sas7bcat")}
    zipped({"a.csv": "sex\n1\n", **sas})
    with pytest.raises(InputError, match=r'sheet to one of them: "a\.csv", "c\.sas7bdat"'):
        read("t.zip", ["sex"])
    assert covariate(read("t.zip", ["sex"], sheet="c.sas7bdat"), "sex", False).tolist() == ["Female", "Male", "Female"]
    with pytest.raises(InputError, match="unpacks to over 200 times"):
        read(zipped({"a.csv": b"0" * 70 * 2**20}), ["x"])


def test_the_data_frame_of_an_r_workspace_is_found_or_named():
    frames = {"old": pd.DataFrame({"y": [1.0]}), "new": pd.DataFrame({"y": [2.0], "x": [3.0]})}
    rdata.write_rda("t.RData", {"seed": np.arange(3.0), **frames})
    assert numbers(read("t.RData", ["x", "y"]), "y") == [2]
    assert numbers(read("t.RData", ["y"], sheet="old"), "y") == [1]
    with pytest.raises(InputError, match='"old", "new" all fit'):
        read("t.RData", ["y"])


@pytest.mark.parametrize(
    "text",
    [
        'x city\n1.5 "New York"\n-2 Oslo\n',
        '    x   city \r\n  1.5   "New York"\r\n\r\n   -2   Oslo  ',
        '"x" "city"\n"1" 1.5 "New York"\n"2" -2 "Oslo"\n',
    ],
)
def test_text_with_spaces_between_its_cells(text):
    Path("t.txt").write_bytes(text.encode())
    table = read("t.txt", ["x", "city"])
    assert (numbers(table, "x").tolist(), list(identifiers(table, "city"))) == ([1.5, -2], ["New York", "Oslo"])


def test_a_gap_in_lined_up_text_never_shifts_a_cell():
    Path("t.txt").write_text("a  b  c\n1  2  3\n4     6\n")
    with pytest.raises(InputError, match="row 3: the number of cells"):
        read("t.txt", ["a", "b"])


def test_a_folder_of_parts_is_one_table_with_its_partitions():
    frame = pd.DataFrame({"id": ["a", "b", "c"], "site": ["007", "x/y", None], "kg": [1.0, 2.5, 3.0]})
    frame.to_parquet("t", partition_cols=["site"])
    Path("t/site=none").mkdir()
    frame[:0].drop(columns="site").to_parquet("t/site=none/000000_0")
    for litter in ("_SUCCESS", ".part-0.parquet.crc"):
        Path("t", litter).write_text("x")
    table = read("t", list(frame))
    found = zip(identifiers(table, "id"), table.columns["site"].texts[table.columns["site"].codes], strict=True)
    assert dict(found) == {"a": "007", "b": "x/y", "c": ""} and numbers(table, "kg").sum() == 6.5
    assert len(TableFiles(files="t").paths()) == 4
    Path("t/_delta_log").mkdir()
    with pytest.raises(InputError, match="is a Delta"):
        read("t", ["id"])


def test_decimals_are_the_ids_and_numbers_that_they_stand_for():
    values = ["12345678901234567890", "0", "100", "2.50", "0.0000001"]
    pq.write_table(pa.table({"x": pa.array(map(Decimal, values), pa.decimal128(38, 10))}), "t.parquet")
    table = read("t.parquet", ["x"])
    assert list(identifiers(table, "x"))[:4] == ["12345678901234567890", "0", "100", "2.5"]
    assert numbers(table, "x").tolist() == list(map(float, values))


def database(path):
    with closing(sqlite3.connect(path)) as connection:
        FRAME[["id"]].to_sql("t", connection)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("FHIR JSON or NDJSON", lambda path: Path(path).write_text('{"id": "1", "resourceType": "Patient"}\n')),
        ("JSON", lambda path: FRAME[["id"]].to_json(path, orient="records")),
        ("XML", lambda path: FRAME.to_xml(path, parser="etree")),
        ("HTML", FRAME.to_html),
        ("SQLite", database),
        ("Feather", FRAME.to_feather),
        ("PDF", lambda path: Path(path).write_bytes(b"%PDF-1.7\n")),
        ("Python pickle", lambda path: Path(path).write_bytes(pickle.dumps(FRAME))),
        (".parquet", FRAME.to_parquet),
    ],
)
@pytest.mark.parametrize("file", ["t.dat", "t.xls"])
def test_a_format_that_is_not_read_is_named(name, write, file):
    write(file)
    with pytest.raises(InputError, match=f"(is in|like a) {name}"):
        read(file, ["id"])


@pytest.mark.parametrize(
    ("kind", "display", "value"),
    [
        *(("dta", display, FROM_1960) for display in ("%tdnn/dd/CCYY", "%dD_m_Y", "%-td", "%9.0g")),
        *(("dta", display, FROM_1960 * 86_400_000 + 5) for display in ("%tcCCYY-NN-DD_HH:MM", "%20.0f")),
        *(("xport", display, FROM_1960) for display in ("WORDDATE18.", "BEST12.", "MYDATE.", None)),
        *(("xport", display, FROM_1960 * 86_400 + 5) for display in ("DATEAMPM22.", None)),
        *(("sav", display, (MARCH_4 - datetime.date(1582, 10, 14)).days * 86_400) for display in ("SDATE10", "F12.0")),
    ],
)
def test_a_date_follows_its_files_epoch_whatever_shows_it(kind, display, value):
    file, frame = f"t.{kind.replace('xport', 'xpt')}", pd.DataFrame({"x": [value, np.nan]})
    getattr(pyreadstat, f"write_{kind}")(frame, file, variable_format={"x": display} if display else None)
    np.testing.assert_array_equal(dates(read(file, ["x"]), "x"), [DAY_NUMBERS[0], np.nan])


def test_numbers_that_are_no_days_from_1960():
    frame = pd.DataFrame({"month": [734.0], "year": [2021.0], "excel": [44259.0], "day": [float(FROM_1960)]})
    pyreadstat.write_dta(frame, "t.dta", variable_format={"month": "%tm", "day": "%tdnn/dd/CCYY"})
    table = read("t.dta", list(frame))
    for name in ("month", "year"):
        with pytest.raises(InputError, match="not a date"):
            dates(table, name)
    with pytest.raises(InputError, match="a date cannot be a covariate"):
        covariate(table, "day", False)
    dates(table, "excel")
    assert table.notes[0].endswith("[date_epoch: excel]")


def test_a_workbook_that_counts_from_1904():
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for cell in ("x", MARCH_4, (MARCH_4 - datetime.date(1904, 1, 1)).days):
        book.active.append([cell])
    book.save("t.xlsx")
    assert dates(read("t.xlsx", ["x"]), "x").tolist() == [DAY_NUMBERS[0]] * 2


def test_dates_shifted_by_a_century_or_two_but_not_codes_for_never():
    Path("t.csv").write_text("x,y\n2150-03-04,9999-12-31\n2205-01-01,99999\n")
    table = read("t.csv", ["x", "y"])
    assert dates(table, "x").tolist() == np.array(["2150-03-04", "2205-01-01"], "datetime64[D]").astype(int).tolist()
    with pytest.raises(InputError, match="rows 2, 3: not a date"):
        dates(table, "y")


@pytest.mark.parametrize("order", ["%d/%m/%Y", "%m/%d/%Y"])
def test_dates_that_excel_swapped_where_it_could(order):
    days = pd.date_range("2020-01-03", periods=30, freq="11D")
    swapped = [day.replace(day=day.month, month=day.day) if day.day <= 12 else day.strftime(order) for day in days]
    merely_mixed = [day if at % 2 else day.strftime(order) for at, day in enumerate(days)]
    pd.DataFrame({"x": swapped, "y": merely_mixed}).to_excel("t.xlsx", index=False)
    table = read("t.xlsx", ["x", "y"])
    with pytest.raises(InputError, match="Excel seems to have swapped day and month"):
        dates(table, "x")
    assert dates(table, "y").tolist() == (days - pd.Timestamp(0)).days.tolist()


def test_brackets_are_negatives_beside_plain_numbers():
    Path("t.csv").write_text("x,mixed,labels\n(2),(2),(1)\n(1.5),-1,(2)\n0,(3),(1)\n")
    table = read("t.csv", ["x", "mixed", "labels"])
    assert covariate(table, "x", False).tolist() == [-2, -1.5, 0]
    assert covariate(table, "labels", False).tolist() == ["(1)", "(2)", "(1)"]
    with pytest.raises(InputError, match="rows 2, 4: a number is in brackets"):
        covariate(table, "mixed", False)


def undecodable(path):
    pyreadstat.write_sav(pd.DataFrame({"x": [1.0, 2], "junk": ["QQQQ", "b"]}), path, column_labels=["x", "QQQQ"])
    Path(path).write_bytes(Path(path).read_bytes().replace(b"QQQQ", b"\xff\xfe\xfdQ"))


def far_dates(kind, display):
    frame = pd.DataFrame({"x": [1.0, 2], "junk": [1e17, -1e17]})
    return lambda path: getattr(pyreadstat, f"write_{kind}")(frame, path, variable_format={"junk": display})


def far_excel_dates(path):
    book = openpyxl.Workbook()
    for row in (["x", "junk"], [1, 1e9], [2, -7e5]):
        book.active.append(row)
    book.active["B2"].number_format, book.active["B3"].number_format = "yyyy-mm-dd", "yyyy-mm-dd hh:mm"
    book.save(path)


@pytest.mark.parametrize(
    ("file", "write"),
    [
        ("t.sav", far_dates("sav", "DATETIME20")),
        ("t.dta", far_dates("dta", "%td")),
        ("t.xpt", far_dates("xport", "DATE9.")),
        ("t.sav", undecodable),
        ("t.xlsx", far_excel_dates),
        ("t.parquet", pd.DataFrame({"x": [1, 2], "junk": [{"a": b"\xff"}, {"a": b""}]}).to_parquet),
        ("t.csv", "x,junk\n1,Привет\n2,b\n".encode("cp1251")),
        ("t.csv", b"x,junk,junk\n1,a\0b,\x81\n2,b,\n"),
        ("t.csv", b'x,junk\n1,"Seen today\nfever, cough, rash"\n2,' + b"a" * 200_000),
    ],
    ids=range(9),
)
def test_a_column_that_is_not_in_use_stops_nothing(file, write):
    Path(file).write_bytes(write) if isinstance(write, bytes) else write(file)
    assert numbers(read(file, ["x"]), "x").tolist() == [1, 2]


def test_nor_does_a_time_zone_of_rs_that_is_unknown():
    Path("t.rds").write_bytes(gzip.decompress((HERE / "plain.rds").read_bytes()).replace(b"New_York", b"No_Place"))
    assert dates(read("t.rds", ["seen"]), "seen").tolist() == DAY_NUMBERS
