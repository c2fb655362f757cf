"""Array types that every layer shares, and a quick way to drop repeats."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def distinct(keys: Ints) -> Ints:
    """In order. numpy's `unique` hashes integers, which takes several times as long as a sort."""
    keys = np.sort(keys, axis=None)
    return keys[np.diff(keys, prepend=keys[:1] - 1) > 0]
