"""Names for the array types used throughout, and thinning."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Arrays = dict[str, NDArray[Any]]


def evenly(count: int, at_most: int) -> Ints:
    """Evenly spaced positions among `count`, the first and last included."""
    return np.unique(np.linspace(0, count - 1, min(count, at_most)).round().astype(np.int64))
