"""Writing an example's table as delimited text."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import csv


def write_text_table(path: Path, table: pd.DataFrame, delimiter: str = ",") -> None:
    columns = pa.Table.from_pandas(table, preserve_index=False)
    csv.write_csv(columns, path, csv.WriteOptions(delimiter=delimiter))
