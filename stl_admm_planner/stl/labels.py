"""A label has a bit for each condition: one number in Python, and a row of words in kernels."""

from collections.abc import Iterable, Iterator

import numpy as np

from stl_admm_planner.runtime.arrays import Bools, Ints
from stl_admm_planner.runtime.compiled import subroutine

_BITS = list(1 << np.arange(64))


def width_for(conditions: int) -> int:
    return conditions // 64 + 1


def words_of(labels: Iterable[int], width: int) -> Ints:
    if width == 1:
        return np.array([*labels], np.int64).reshape(-1, 1)
    data = bytearray().join(label.to_bytes(8 * width, "little") for label in labels)
    return np.frombuffer(data, "<i8").reshape(-1, width)


def number_of(words: Ints) -> int:
    return int.from_bytes(words.tobytes(), "little")


def bits_of(label: int) -> Iterator[int]:
    while label:
        yield (label & -label).bit_length() - 1
        label &= label - 1


def with_bit(words: Ints, bit: int) -> Bools:
    """Which rows have one condition."""
    return np.asarray(words[..., bit >> 6] & _BITS[bit & 63], bool)


def within(needs: Ints, holds: Ints) -> Bools:
    """Whether rows of conditions are among others, as numpy broadcasts them."""
    return np.asarray(~(needs & ~holds).any(axis=-1))


@subroutine
def has_bit(words: Ints, row: int, bit: int) -> bool:
    return bool(words[row, bit >> 6] >> (bit & 63) & 1)


@subroutine
def is_within(needs: Ints, row: int, holds: Ints, cell: int) -> bool:
    missing = 0
    for word in range(needs.shape[1]):
        missing |= needs[row, word] & ~holds[cell, word]
    return missing == 0
