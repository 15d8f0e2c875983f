import csv
import datetime
import gzip
import io
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mroscar import InputError
from mroscar.base.errors import Faults
from mroscar.study.files import TableFiles
from mroscar.tables.categories import covariate, identifiers
from mroscar.tables.dates import dates
from mroscar.tables.numbers import numbers
from mroscar.tables.reading import read_table

pytestmark = pytest.mark.usefixtures("folder")
MARCH_4 = (datetime.date(2021, 3, 4) - datetime.date(1970, 1, 1)).days


def read(content, names, file="t.csv", **dialect):
    Path(file).write_bytes(content if isinstance(content, bytes) else content.encode())
    faults = Faults()
    tables = read_table(TableFiles(files=file, **dialect), names.split(), [], faults)
    faults.raise_any()
    return tables[0]


def column(cells, delimiter="\t", **dialect):
    return read(
        "".join(f"{at}{delimiter}{cell}\n" for at, cell in zip(["n", *range(999)], ["x", *cells], strict=False)),
        "x",
        **dialect,
    )


ROWS = st.lists(
    st.tuples(
        st.from_regex(r"0{0,3}[1-9][0-9]{0,5}", fullmatch=True),
        st.none() | st.integers(-(10**9), 10**9).map(lambda cents: cents / 100),
        st.sampled_from(["None", "NA", "Zürich", "a, b", 'say "hi"', "x;y|z", "=1+1", "two\nlines", "$50,000-$99,999"]),
        st.dates(datetime.date(1990, 1, 1), datetime.date(2040, 1, 1)),
    ),
    max_size=12,
).map(
    lambda rows: [("007", 0.25, "None", datetime.date(2021, 3, 25)), *rows]
)  # settles the decimal mark and date order
DIALECTS = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t|"),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "marks": st.sampled_from([".", ".,", ",", ",.", ", ", ".'"]),
        "dates": st.sampled_from(
            ["%Y-%m-%d", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%B %d, %Y", "%Y%m%d", "%d/%m/%Y 14:05", "serial"]
        ),
        "case": st.sampled_from([str.lower, str.upper, str.title]),
        **dict.fromkeys(["title", "blank_rows", "blank_column", "padded", "gzipped"], st.booleans()),
    }
)


def saved(rows, dialect):
    def number(value):
        marks = str.maketrans({".": dialect["marks"][0], ",": dialect["marks"][1:]})
        return "" if value is None else f"{value:,.2f}".translate(marks)

    def date(day):
        return (
            str((day - datetime.date(1899, 12, 30)).days)
            if dialect["dates"] == "serial"
            else day.strftime(dialect["dates"])
        )

    lines = [[dialect["case"](name) for name in ("id", "amount", "label", "visit_date")]]
    lines += [[person, number(amount), label, date(day)] for person, amount, label, day in rows]
    lines = [
        [""] * dialect["blank_column"] + [f" {cell} " if dialect["padded"] else cell for cell in line] for line in lines
    ]
    lines = [extra for line in lines for extra in [line, *[[], [""] * len(line)] * dialect["blank_rows"]]]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=dialect["delimiter"], quoting=dialect["quoting"], lineterminator="\r\n")
    writer.writerows([["Exported, for the study"], []] * dialect["title"] + lines)
    data = text.getvalue().replace("\r\n", dialect["newline"]).encode(dialect["encoding"])
    return gzip.compress(data) if dialect["gzipped"] else data


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(ROWS, DIALECTS)
def test_a_table_reads_back_unchanged_from_any_dialect(rows, dialect):
    table = read(saved(rows, dialect), "id amount label visit_date")
    ids, amounts, labels, days = zip(*rows, strict=True)
    assert list(identifiers(table, "id")) == list(ids)
    np.testing.assert_array_equal(numbers(table, "amount"), np.array(amounts, float))
    assert covariate(table, "label", False).tolist() == list(labels)
    assert dates(table, "visit_date").tolist() == [(day - datetime.date(1970, 1, 1)).days for day in days]


def test_rows_are_numbered_as_a_spreadsheet_would():
    table = read('Title\n\nid,x\na,1\n\n,\n,,,\n"b\nb",2\nid,x\nc,3\n', "id x")
    assert table.rows.tolist() == [4, 8, 10]


@pytest.mark.parametrize(
    ("cells", "delimiter", "dialect", "values"),
    [
        (["1.234", "2.500"], "\t", {}, [1.234, 2.5]),
        (["1.234", "2.500"], ";", {"decimal": "comma"}, [1234, 2500]),
        (["1,234", "0,5"], ";", {}, [1.234, 0.5]),
        (["1,234", "1,234,567"], "\t", {}, [1234, 1234567]),
        (["−1e-3", "NA", "."], "\t", {}, [-0.001, np.nan, np.nan]),
        (["1", "-99", "Refused"], "\t", {"missing_values": {"X": ["-99.0", "refused"]}}, [1, np.nan, np.nan]),
        (["TRUE", "false"], "\t", {}, [1, 0]),
    ],
)
def test_numbers(cells, delimiter, dialect, values):
    np.testing.assert_array_equal(numbers(column(cells, delimiter, **dialect), "x"), values)


def test_another_column_settles_the_decimal_mark_and_the_order_of_dates():
    table = read("kg;grams;date;birth_date\n3,5;3.500;04/03/2021;25/12/2020\n", "kg grams date birth_date")
    assert (numbers(table, "grams")[0], dates(table, "date")[0]) == (3500, MARCH_4)


@pytest.mark.parametrize(
    "cell",
    [
        "2021-03-04T23:30:00-05:00",
        "4-Mar-21",
        "Thu, March 4th, 2021",
        "04MAR2021:00:00:00",
        "44259.75",
        "2021/3/4 1:05 PM",
    ],
)
def test_other_spellings_of_a_date(cell):
    assert dates(column([cell]), "x") == [MARCH_4]


@pytest.mark.parametrize("order", ["dmy", "mdy"])
def test_the_setting_settles_an_ambiguous_date(order):
    assert dates(column(["04/03/2021" if order == "dmy" else "03/04/2021"], date_order=order), "x") == [MARCH_4]


@pytest.mark.parametrize(
    ("parse", "cells", "message"),
    [
        (
            dates,
            ["03/03/2021", "03/04/2021"],
            't.csv, column "x", row 3: the day could come before or after the month.*date_order',
        ),
        (dates, ["25/03/2021", "26/03/2021", "03/27/2021"], "row 4: not a date"),
        (dates, ["21-03-04", "21-03-25"], "date_order to dmy, mdy or ymd"),
        (lambda t, x: covariate(t, x, False), ["20200101", "20200215"], "a date cannot be a covariate"),
        (lambda t, x: covariate(t, x, False), [f"{n}0%" for n in range(8)], "not a number"),
        (dates, ["2021-02-30"], "row 2: not a date"),
        (numbers, ["1,234", "5"], "row 2: a number such as 1,234.*decimal"),
        (numbers, ["1.5", "2.5", "3,5"], "row 4: the decimal mark differs"),
        (numbers, ["1", "inf", "1e999"], "rows 3, 4: not a number"),
        (identifiers, ["1.23457E+11"], "a spreadsheet has rounded the identifier"),
        (
            lambda t, x: covariate(t, x, False),
            [*"12345", "<2", "?", "high"],
            "rows 7, 8, 9: not a number.*missing_values.*covariates.categorical",
        ),
    ],
)
def test_what_is_ambiguous_or_wrong_names_its_rows_and_setting(parse, cells, message):
    with pytest.raises(InputError, match=message) as caught:
        parse(column(cells), "x")
    assert "2021" not in str(caught.value)


def test_codes_with_leading_zeros_stay_labels():
    assert covariate(column(["001", "1", "NA"]), "x", False).astype("str").fillna("").tolist() == [
        "001",
        "1",
        "",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id,x\n1,2\n3\n4,5\n", "row 3: the number of cells"),
        ("id,x\n1,2\n3,4,5\n", "row 3: the number of cells"),
        ("id,x\nr1,1,2\nr2,3,4\n", "rows 2, 3: the number of cells"),
        ('id,x,note\n1,2,"open\n3,4,a\n5,6,b\n', "row 2: a quotation mark opens"),
        ("id,x,X\n1,2,3\n".replace("x,X", " X,X"), '2 columns are called "x"'),
        ("name,id,x\na,1,2\nTotal,,2\nExported,,\n", "row 3: looks like a row of totals"),
        ("MRN8675309,2020-01-02\nMRN8675310,2020-01-03\n", "check that the file has a header row"),
        ("id,x\n1,Привет\n".encode("cp1251"), "line 2: is not UTF-8.*encoding"),
        ("id,x\n1," + "a" * 40_000, "row 2: a cell is over the limit"),
        (gzip.compress(b"id,x\n1,2\n" * 9)[:-9], "damaged or cut short"),
        (gzip.compress(b"id,x\n" + b"0" * 70 * 2**20), "unpacks to over 200 times its size"),
    ],
    ids=range(12),
)
def test_a_broken_file_is_refused(content, message):
    with pytest.raises(InputError, match=message) as caught:
        read(content, "id x")
    assert "8675309" not in str(caught.value)


def test_a_stated_code_page():
    assert covariate(read("x\nПривет\n".encode("cp1251"), "x", encoding="cp1251"), "x", False)[0] == "Привет"


def test_a_pattern_gives_several_files_each_in_its_own_dialect():
    Path("part_1.csv").write_text("x,y\n1.5,2\n")
    Path("part_2.csv").write_text("Y;X\n2;2,5\n")
    assert [numbers(file, "x")[0] for file in read_table(TableFiles(files="part_*.csv"), ["x"], [], Faults())] == [
        1.5,
        2.5,
    ]


def test_a_space_before_a_quoted_cell_and_zero_padded_numbers():
    table = read('"id", "race", "month"\n"a", "Other", 05\n"b", "Other", 11\n', "race month")
    assert [covariate(table, name, False).tolist() for name in ("race", "month")] == [["Other", "Other"], [5, 11]]
