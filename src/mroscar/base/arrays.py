"""Names for the array types that signatures use."""

from typing import Any

from numpy.typing import NDArray

Vector = NDArray[Any]
Matrix = NDArray[Any]
Mask = NDArray[Any]
Codes = NDArray[Any]
