"""Stacking and matching tables of people."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from mroscar.base.arrays import Codes, Mask
from mroscar.base.errors import InputError, name_rows


def constant(label: str | None, size: int) -> pd.Categorical:
    labels = pd.array([] if label is None else [label], dtype="str")
    return pd.Categorical.from_codes(np.full(size, len(labels) - 1, np.int8), labels)


def origin(file: str, rows: Codes) -> pd.DataFrame:
    return pd.DataFrame({"source_file": constant(file, len(rows)), "source_row": rows})


def is_category(values: pd.Series) -> bool:
    return isinstance(values.dtype, pd.CategoricalDtype)


def stack(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One table from several, keeping categories as categories. An absent column is missing."""
    if len(frames) == 1:
        return frames[0].reset_index(drop=True)
    stacked = {}
    for name in dict.fromkeys(name for frame in frames for name in frame.columns):
        parts = [frame[name] if name in frame else pd.Series(np.nan, frame.index) for frame in frames]
        filled = {is_category(part): frame for part, frame in zip(parts, frames, strict=True) if part.notna().any()}
        if len(filled) > 1:
            raise kinds_differ(name.removeprefix("x_"), filled[False], filled[True])
        if next(iter(filled), is_category(parts[0])):
            coded = [part.array if part.notna().any() else constant(None, len(part)) for part in parts]
            stacked[name] = pd.Series(union_categoricals(coded))
        else:
            parts = [part.astype(float) if is_category(part) else part for part in parts]
            stacked[name] = pd.concat(parts, ignore_index=True)
    return pd.DataFrame(stacked)


def kinds_differ(name: str, numeric: pd.DataFrame, categorical: pd.DataFrame) -> InputError:
    return InputError(
        f'{numeric["source_file"].iloc[0]}, column "{name}": holds numbers, but in '
        f"{categorical['source_file'].iloc[0]} it holds labels. Map both onto the same labels under each "
        "table's labels. Only if the files spell its levels alike, list it under covariates.categorical instead."
    )


def places(frame: pd.DataFrame, column: str, chosen: Mask | pd.Series) -> list[str]:
    """`file, column "x", rows 2, 5` for each file that holds chosen rows."""
    return [
        f'{file}, column "{column}", {name_rows(rows["source_row"].drop_duplicates())}'
        for file, rows in frame.loc[np.asarray(chosen), ["source_file", "source_row"]].groupby("source_file")
    ]


def child_numbers(people: pd.DataFrame, ids: pd.Series) -> Codes:
    """The position in `people` of each id; -1 for one that is not there."""
    coded = ids.astype("category").array
    positions = pd.Index(people["id"].astype("str")).get_indexer(coded.categories)
    return np.append(positions, -1).astype(np.int32)[coded.codes]


def check_ids_match(
    people: pd.DataFrame, events: pd.DataFrame, column: str, own_name: str, every: bool = False
) -> None:
    """Refuse ids that would match but for their spelling, and tables that mostly match no one.

    With `every`, each row must match.
    """
    unknown = (child_numbers(people, events[column]) < 0) & (events[column].notna().to_numpy() | every)
    check_id_spelling(people, events, column, own_name, unknown)
    if unknown.any() and (every or unknown.mean() > 0.5):
        advice = "Mend or remove the row." if every else "Do the two files use the same identifier?"
        cause = f"the id is not in {people['source_file'].iloc[0]}. {advice}"
        raise InputError(*(f"{place}: {cause}" for place in places(events, own_name, unknown)))


def check_id_spelling(people: pd.DataFrame, events: pd.DataFrame, column: str, own_name: str, unknown: Mask) -> None:
    if not unknown.any():
        return

    def loosely(ids: pd.Series) -> pd.Series:
        return ids.astype("str").str.lower().str.replace(r"^0+|\.0+$|[, ]", "", regex=True)

    other = people["source_file"].iloc[0]
    near = unknown.copy()
    near[unknown] = loosely(events[column][unknown]).isin(loosely(people["id"]))
    if near.any():
        cause = f"the id is in {other} but for leading zeros, case or a decimal. Export both columns as text."
        raise InputError(*(f"{place}: {cause}" for place in places(events, own_name, near)))
