"""The days that programs count their dates from."""

import datetime
from typing import NamedTuple


def day_number(year: int, month: int, day: int) -> int:
    """Days since 1970."""
    return (datetime.date(year, month, day) - datetime.date(1970, 1, 1)).days


class Epoch(NamedTuple):
    day: int
    ticks: int | None = None
    """How many make a day, where the program counts moments as well."""
    counts_days: bool = True


EXCEL = Epoch(day_number(1899, 12, 30))
EXCEL_1904 = Epoch(day_number(1904, 1, 1))
SAS = Epoch(day_number(1960, 1, 1), 86_400)
STATA = Epoch(day_number(1960, 1, 1), 86_400_000)
SPSS = Epoch(day_number(1582, 10, 14), 86_400, counts_days=False)
