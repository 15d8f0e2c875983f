import datetime
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
from rdata.conversion.to_r import ConverterFromPythonToR
from rdata.unparser import unparse_file

from mroscar import InputError
from mroscar.base.errors import Faults
from mroscar.study.files import TableFiles
from mroscar.tables.categories import covariate, harmonized, identifiers
from mroscar.tables.dates import dates
from mroscar.tables.numbers import numbers
from mroscar.tables.reading import read_table

pytestmark = pytest.mark.usefixtures("folder")
HERE = Path(__file__).parent
DAYS = [datetime.date(2021, 3, 4), datetime.date(2020, 2, 29), datetime.date(2019, 12, 31)]
DAY_NUMBERS = [(day - datetime.date(1970, 1, 1)).days for day in DAYS]
FRAME = pd.DataFrame(
    {"id": ["007", "08", "9"], "kg": [3.125, np.nan, 1.234], "city": ["None", "Zurich", "NA"], "seen": DAYS}
)
LABELS = {"sex": {1: "Male", 2: "Female"}, "age": {99: "Refused"}}


def read(file, names, **dialect):
    faults = Faults()
    tables = read_table(TableFiles(files=file, **dialect), names, [], faults)
    faults.raise_any()
    return tables[0]


WRITERS = {
    "t.parquet": lambda frame, path: frame.astype({"city": "category"}).to_parquet(path),
    "t.xlsx": lambda frame, path: frame.to_excel(path, index=False, startrow=2, startcol=1),
    "t.dta": lambda frame, path: frame.astype({"seen": "datetime64[s]"}).to_stata(
        path, write_index=False, convert_dates={"seen": "td"}
    ),
    "t.sav": pyreadstat.write_sav,
    "t.xpt": pyreadstat.write_xport,
    "t.por": pyreadstat.write_por,
    "t.zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "t.rds": lambda frame, path: shutil.copy(HERE / "plain.rds", path),
    "t.xls": lambda frame, path: shutil.copy(HERE / "plain.xls", path),
    "t.ods": lambda frame, path: shutil.copy(HERE / "plain.ods", path),
    "t.sas7bdat": lambda frame, path: shutil.copy(HERE / "coded.sas7bdat", path),
}


@pytest.mark.parametrize("file", WRITERS)
def test_every_format_gives_the_same_values(file):
    WRITERS[file](FRAME, file)
    table = read(file, list(FRAME))
    assert list(identifiers(table, "id")) == ["007", "08", "9"]
    np.testing.assert_array_equal(numbers(table, "kg"), FRAME.kg)
    assert covariate(table, "city", False).tolist() == ["None", "Zurich", "NA"]
    assert dates(table, "seen").tolist() == DAY_NUMBERS


@pytest.mark.parametrize("file", WRITERS)
def test_a_damaged_file_gets_a_message(file):
    Path(file).write_bytes(b"not what its name says")
    with pytest.raises(InputError, match="cannot be read as a"):
        read(file, ["id"])


@pytest.mark.parametrize("file", ["t.dta", "t.sav", "t.rds"])
def test_value_labels_are_honoured(file):
    frame = pd.DataFrame({"sex": [2.0, 1.0, 2.0], "age": [30.0, 99.0, 41.0]})
    if file == "t.rds":
        shutil.copy(HERE / "labelled.rds", file)
    else:
        getattr(pyreadstat, f"write_{file[2:]}")(frame, file, variable_value_labels=LABELS)
    table = read(file, ["sex", "age"])
    assert covariate(table, "sex", False).tolist() == ["Female", "Male", "Female"]
    assert list(harmonized(read(file, ["sex"], labels={"sex": {"m": 1, "f": "female"}}), "sex")) == [
        "f",
        "m",
        "f",
    ]
    with pytest.raises(InputError, match="row 2: not a number"):  # 99 is no age
        covariate(table, "age", False)
    np.testing.assert_array_equal(numbers(read(file, ["age"], missing_values="Refused"), "age"), [30, np.nan, 41])


@pytest.mark.parametrize("catalog", ["t.sas7bcat", "formats.sas7bcat"])
def test_sas_labels_come_from_a_catalog_beside_the_file(catalog):
    shutil.copy(HERE / "coded.sas7bdat", "t.sas7bdat")
    assert covariate(read("t.sas7bdat", ["sex"]), "sex", False).tolist() == [2, 1, 2]
    shutil.copy(HERE / "coded.sas7bcat", catalog)
    assert covariate(read("t.sas7bdat", ["sex"]), "sex", False).tolist() == ["Female", "Male", "Female"]


def test_numeric_ids_and_local_times_in_parquet():
    late = pd.to_datetime(["2021-03-04 23:30"]).tz_localize("America/New_York")
    pd.DataFrame({"id": [123456789012345.0], "seen": late}).to_parquet("t.parquet")
    table = read("t.parquet", ["id", "seen"])
    assert (identifiers(table, "id")[0], dates(table, "seen")[0]) == ("123456789012345", DAY_NUMBERS[0])


def test_the_sheet_is_found_by_its_columns_or_named():
    with pd.ExcelWriter("t.xlsx") as book:
        for name, frame in {
            "Notes": pd.DataFrame({"about": ["x"]}),
            "2020": FRAME[["kg"]],
            "2021": FRAME[["id", "kg"]],
        }.items():
            frame.to_excel(book, sheet_name=name, index=False)
    assert len(read("t.xlsx", ["id", "kg"]).rows) == 3
    with pytest.raises(InputError, match='the sheets "2020", "2021" all fit'):
        read("t.xlsx", ["kg"])
    assert read("t.xlsx", ["kg"], sheet="2020").rows.tolist() == [2, 4]


def test_a_stray_cell_far_away_is_refused_before_it_fills_memory():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "id", "x"
    book.save("t.xlsx")
    with pytest.raises(InputError, match="a sheet spans over"):
        read("t.xlsx", ["id"])


def test_rds_that_is_no_data_frame():
    rdata.write_rds("t.rds", np.arange(3.0))
    with pytest.raises(InputError, match="other than a data frame"):
        read("t.rds", ["id"])


def test_rs_missing_values_and_local_times():
    table = read(str(HERE / "plain.rds"), ["time", "count", "flag", "text", "row"])
    np.testing.assert_array_equal(dates(table, "time"), [DAY_NUMBERS[0], np.nan, DAY_NUMBERS[2]])
    np.testing.assert_array_equal(
        [numbers(table, name) for name in ("count", "flag", "row")],
        [[1, np.nan, 3], [1, np.nan, 0], [1, 2, 3]],
    )
    assert covariate(table, "text", False).dropna().tolist() == ["Zürich", "x"]


def test_a_labelled_scale_is_numeric_but_its_refusals_are_not():
    labels = {"health": {1: "Poor", 2: "Good", 3: "Great", 99: "Refused"}}
    pyreadstat.write_sav(pd.DataFrame({"health": [1.0, 99.0, 2.0, 3.0]}), "t.sav", variable_value_labels=labels)
    with pytest.raises(InputError, match="row 2: the value's label or code says that it is missing"):
        numbers(read("t.sav", ["health"]), "health")
    np.testing.assert_array_equal(numbers(read("t.sav", ["health"], missing_values=99), "health"), [1, np.nan, 2, 3])


def test_excels_error_cells_get_a_note():
    pd.DataFrame({"id": ["a"], "kg": ["#DIV/0!"]}).to_excel("t.xlsx", index=False)
    assert "has error cells" in read("t.xlsx", ["kg"]).notes[0]


def labelled(codes, labels):
    pyreadstat.write_sav(pd.DataFrame({"y": np.array(codes, float)}), "t.sav", variable_value_labels={"y": labels})
    return read("t.sav", ["y"])


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({1: "Yes", 2: "No"}, "whose codes are not 0 and 1"),
        ({0: "No", 1: "Yes", 9: "Moved away"}, "row 3: the value's label or code says that it is missing"),
        ({-8: "Moved away", 1: "Low", 2: "Mid", 3: "High"}, "row 1: the value's label or code"),
    ],
)
def test_codes_that_are_no_amounts_are_not_read_as_numbers(labels, message):
    with pytest.raises(InputError, match=message):
        numbers(labelled(list(labels), labels), "y")


def test_a_scale_read_as_its_codes_says_which_way_it_runs():
    table = labelled([6, 7, 8, 9, 99], {6: "Poor", 7: "Fair", 8: "Good", 9: "Great", 99: "N/A"})
    np.testing.assert_array_equal(numbers(table, "y"), [6, 7, 8, 9, np.nan])
    assert table.notes == ['t.sav, column "y": is analysed as its codes, from 6 for "Poor" to 9 for "Great".']


def test_a_covariate_labelled_with_amounts_is_a_category_and_not_its_codes():
    labels = {code: f"{400 // code} mg" for code in range(1, 7)}
    assert covariate(labelled(list(labels), labels), "y", False).tolist() == list(labels.values())


def test_a_missing_code_with_decimals_matches_at_any_precision():
    pd.DataFrame({"y": np.array([99.9, 99.8], np.float32)}).to_stata("t.dta")
    Path("t.csv").write_text("y;x\n99,90;a\n99,8;b\n")
    for file in ("t.dta", "t.csv"):
        np.testing.assert_allclose(numbers(read(file, ["y"], missing_values=99.9), "y"), [np.nan, 99.8], rtol=1e-6)


def r_column(values, **attributes):
    data = rdata.conversion.convert_python_to_r_data(pd.DataFrame({"y": values}))
    column = data.object.value[0]
    column.attributes = ConverterFromPythonToR().convert_to_r_attributes(
        {name.rstrip("_"): np.array(value) for name, value in attributes.items()}
    )
    column.info.attributes = column.info.object = True
    unparse_file("t.rds", data, file_type="rds")
    return read("t.rds", ["y"])


def test_rs_long_integers_spss_missing_codes_and_midnights_without_a_zone():
    long = np.array([9007199254740993, np.iinfo(np.int64).min]).view(float)
    assert identifiers(r_column(long, class_=["integer64"]), "y").dropna().tolist() == ["9007199254740993"]
    spss = ["haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double"]
    table = r_column([-99.0, 30.0, 998.0], na_values=[-99.0], na_range=[990.0, 999.0], class_=spss)
    np.testing.assert_array_equal(numbers(table, "y"), [np.nan, 30, np.nan])
    in_berlin = [DAY_NUMBERS[0] * 86_400.0 - 3600, DAY_NUMBERS[1] * 86_400.0 - 7200]
    assert dates(r_column(in_berlin, tzone=[""], class_=["POSIXct", "POSIXt"]), "y").tolist() == DAY_NUMBERS[:2]
