"""A look at the identifier columns that a study does not use, for people who have several rows."""

import pandas as pd

from mroscar.base.errors import Faults
from mroscar.samples.repeats import ID_NAMES, repeated_ids
from mroscar.samples.statuses import ANALYSED
from mroscar.study.files import TableFiles
from mroscar.study.variables import Variables
from mroscar.tables.header import header_key
from mroscar.tables.reading import read_table


def unread_id_warnings(source: str, table: TableFiles | None, variables: Variables, people: pd.DataFrame) -> list[str]:
    """Nothing here can stop a study, so the faults and notes of this reading are dropped."""
    if table is None or variables.cluster:
        return []
    used = {header_key(table.columns.get(name, name)) for name in variables.required()}
    analysed, ids, files = people[people["status"] == ANALYSED], [], []
    for file in read_table(table, variables.required()[:3], [name for name in ID_NAMES if name not in used], Faults()):
        chosen = pd.Series(file.rows).isin(analysed["source_row"][analysed["source_file"] == file.file]).to_numpy()
        if unread := [cells for cells in file.columns.values() if header_key(cells.name) not in used]:
            columns = {cells.name: cells.spread(cells.as_stored().mask(cells.marked_missing())) for cells in unread}
            ids.append(pd.DataFrame(columns)[chosen])
            files.append(file.file)
    return repeated_ids(source, ", ".join(files), pd.concat(ids)) if ids else []
