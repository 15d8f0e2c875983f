"""Cells as dates, in the spellings that people and their programs use."""

import calendar
import datetime
import re

import numpy as np

from mroscar.base.arrays import Vector
from mroscar.tables.cells import Cells, RawTable

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()
_EXCEL_SERIALS = range(10_000, 73_051)  # 1927 to 2099
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, len(name))
}
_TIME = r"(?i)(?:T|:|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)? ?(?:Z|UTC|GMT|[+-]\d\d:?(?:\d\d)?)?$"
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_ORDERS = ("dmy", "mdy", "ymd")


def _day(year: str, month: str | int, day: str) -> float:
    if len(year) not in (2, 4) or len(day) > 2:
        return np.nan
    number = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    if not (1900 < number < 2100 and 1 <= int(month) <= 12):
        return np.nan
    if not 1 <= int(day) <= calendar.monthrange(number, int(month))[1]:
        return np.nan
    return datetime.date(number, int(month), int(day)).toordinal() - _EPOCH


def _readings(text: str) -> tuple[float, ...]:
    """Days since 1970 under each of the three orders; the same thrice when the text leaves no doubt."""
    text = _WEEKDAY.sub("", text.lower())
    day = np.nan
    if found := re.fullmatch(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)|(\d{4})(\d\d)(\d\d)", text):
        day = _day(*filter(None, found.groups()))
    elif found := re.fullmatch(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{1,4})", text):
        first, second, third = found.groups()
        return _day(third, second, first), _day(third, first, second), _day(first, second, third)
    elif found := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text):
        day = int(found[1]) + _EXCEL_EPOCH - _EPOCH if int(found[1]) in _EXCEL_SERIALS else np.nan
    elif re.fullmatch(r"[-\w ,./]+", text):
        parts = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text))
        digits = [part for part in parts if part.isdigit()]
        month = next((_MONTH_NUMBERS[part] for part in parts if part in _MONTH_NUMBERS), None)
        if month and len(parts) == 3 and len(digits) == 2:
            year, day_of_month = digits if len(digits[0]) == 4 else digits[::-1]
            day = _day(year, month, day_of_month)
    return (day,) * 3


def _read(cells: Cells) -> Vector:
    """A row for each distinct cell, a column for each order."""
    codes, days = cells.texts.str.replace(_TIME, "", regex=True).factorize()
    return np.array([_readings(text) for text in days], float).reshape(-1, 3)[codes]


def _orders_left(cells: Cells, readings: Vector) -> list[int]:
    """The orders under which most cells are dates. Two digits of year come first only with dashes, or by force."""
    failures = np.isnan(readings).sum(axis=0)
    best = [at for at in range(3) if failures[at] == failures.min()]
    dashes = cells.texts.str.match(r"\d\d-\d\d-\d\d\b").any()
    return best[:-1] if len(best) > 1 and best[-1] == 2 and not dashes else best


def dates(table: RawTable, name: str) -> Vector:
    """The column as days since 1970. The time of day is dropped."""
    cells = table.columns[name]
    readings = _read(cells)
    stated = table.dialect.date_order
    orders = [_ORDERS.index(stated)] if stated else _orders_left(cells, readings)
    doubtful = np.nan_to_num(readings[:, orders[0]]) != np.nan_to_num(readings[:, orders[-1]])
    if doubtful.any():
        others = [_orders_left(other, _read(other)) for key, other in table.columns.items() if key.endswith("date")]
        orders = [at for at in orders if all(at in left for left in others)]
        if len(orders) != 1:
            raise cells.fault(
                doubtful,
                "the day could come before or after the month, and nothing in the file settles it. "
                "Set the table's date_order to dmy, mdy or ymd.",
            )
    days = readings[:, orders[0]]
    if (bad := np.isnan(days) & ~cells.marked_missing()).any():
        raise cells.fault(
            bad,
            "not a date, or not in the order of day and month that the rest are in (see date_order). Mend the "
            "cell; or, if it means that the date is missing, list it under the table's missing_values.",
        )
    return days[cells.codes]
