"""Names for array types. Shapes are given where they are used: n points, d coordinates."""

from typing import Any

from numpy.typing import NDArray

Vector = NDArray[Any]
Matrix = NDArray[Any]
Mask = NDArray[Any]
Indices = NDArray[Any]
