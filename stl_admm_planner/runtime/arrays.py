"""Array types that every layer shares, and quicker forms of some of numpy's idioms."""

from collections.abc import Iterable, Sized
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def distinct(keys: Ints) -> Ints:
    """In order. numpy's `unique` hashes integers, which takes several times as long as a sort."""
    keys = np.sort(keys, axis=None)
    return keys[np.diff(keys, prepend=keys[:1] - 1) > 0]


def running_total(steps: Floats) -> Floats:
    """Zero, and then the sum after each step."""
    totals = np.zeros(len(steps) + 1)
    np.add.accumulate(steps, out=totals[1:])
    return totals


def starts_of(blocks: Iterable[Sized]) -> Ints:
    """Where each of some blocks starts when they are laid end to end, and where the last ends."""
    return np.array([0, *accumulate(map(len, blocks))])
