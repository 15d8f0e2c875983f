"""A data frame saved by R, with its factors, dates, long integers and haven's value labels."""

import warnings
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from mroscar.base.decoding import read_bytes
from mroscar.base.errors import InputError


def load_rds(path: str, rdata: ModuleType) -> tuple[pd.DataFrame, dict[str, dict]]:
    """The frame, and the value labels of its columns. `rdata` is that optional package."""
    labelled: list[dict] = []

    def dates(values: Any, _: Mapping) -> Any:
        return pd.to_datetime(np.ma.filled(np.ma.asarray(values, float), np.nan), unit="D")

    def value_labels(values: Any, attributes: Mapping) -> Any:
        codes = attributes.get("labels")
        names = [] if codes is None else zip(codes.values.tolist(), codes[codes.dims[0]].values, strict=True)
        labelled.append({code: str(name) for code, name in names})
        return [_Labelled(value, len(labelled) - 1) for value in _without_user_missing(values, attributes)]

    constructors = {"Date": dates, "POSIXct": _r_times, "integer64": _r_long, "haven_labelled": value_labels}
    with warnings.catch_warnings(action="ignore"):  # it warns of each R class that it passes over
        frame = rdata.conversion.convert(
            rdata.parser.parse_data(read_bytes(path), extension=".rds"),
            constructor_dict={**rdata.conversion.DEFAULT_CLASS_MAP, **constructors},
        )
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{path}: holds something other than a data frame.")
    labels = {}
    for name in frame.columns:
        if len(frame) and isinstance(first := frame[name].iloc[0], _Labelled):
            labels[name] = labelled[first.labels]
            frame[name] = pd.Series([cell.value for cell in frame[name]], frame.index, object)
    return frame, labels


def _r_times(values: Any, attributes: Mapping) -> Any:
    """Without a zone they are UTC, unless all are at one hour or its summer time: those were local midnights."""
    zone, seconds = str(np.ravel(attributes.get("tzone", ""))[0]), np.asarray(values, float)
    times = pd.to_datetime(seconds, unit="s", utc=True)
    clock = np.unique(seconds[~np.isnan(seconds)] % 86_400)
    if not zone and len(clock) <= 2 and not (clock % 900).any():
        return times.round("D")
    return times.tz_convert(zone or "UTC")


def _r_long(values: Any, _: Mapping) -> Any:
    """bit64 keeps an integer in a double's bits, with the least one for NA."""
    whole = np.array(values, np.float64).view(np.int64)
    return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)


def _without_user_missing(values: Any, attributes: Mapping) -> list:
    """haven keeps SPSS's codes for missing as values, and lists them beside the column."""
    cells = np.ma.asarray(values)
    missing = np.isin(cells, attributes.get("na_values", []))
    if "na_range" in attributes:
        missing |= (cells.data >= attributes["na_range"][0]) & (cells.data <= attributes["na_range"][1])
    return list(np.ma.masked_where(missing, cells).tolist())


class _Labelled:
    """A cell of a haven column, carrying its labels through the conversion to a DataFrame."""

    def __init__(self, value: Any, labels: int) -> None:
        self.value, self.labels = value, labels
