"""The National Supported Work experiment and the Current Population Survey, from the package `causaldata`.

The samples are those of Dehejia and Wahba (1999), after LaLonde (1986).
"""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from mroscar.base.errors import InputError


def nsw_tables() -> Iterator[tuple[str, pd.DataFrame]]:
    package = find_spec("causaldata")  # found but not imported, which would load statsmodels
    if not (package and package.origin):
        raise InputError("The NSW example needs the package causaldata; install mroscar's `nsw` extra.")
    for name, stem in (("trial.csv", "nsw_mixtape"), ("survey.csv", "cps_mixtape")):
        yield name, pd.read_stata(Path(package.origin).parent / stem / f"{stem}.dta").drop(columns="data_id")
