"""Cholesky factorisation of a matrix that is banded but for a few long rows.

LAPACK's banded solver would need the width of the longest row throughout.
"""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import allocating, subroutine

PINNED = 1e40  # on the diagonal, keeps a variable where it is


class Skyline(NamedTuple):
    """The lower triangle. Entry `(i, j)` is `data[offset[i] + j]`, for `first[i] <= j <= i`."""

    first: Ints
    offset: Ints
    data: Floats


@allocating
def skyline(first: Ints) -> Skyline:
    offset, end = np.empty(len(first), np.int64), 0
    for row in range(len(first)):
        end += row - first[row] + 1
        offset[row] = end - 1 - row
    return Skyline(first, offset, np.zeros(end))


@subroutine
def add(matrix: Skyline, i: int, j: int, value: float) -> None:
    matrix.data[np.uint64(matrix.offset[max(i, j)] + min(i, j))] += value


@subroutine
def factor(matrix: Skyline) -> int:
    """Factor in place, keeping reciprocals on the diagonal. Returns the row that fails, or -1."""
    first, offset, data = matrix
    for i in range(len(first)):
        row = offset[i]
        for j in range(first[i], i + 1):
            other = offset[j]
            total = data[np.uint64(row + j)]
            for k in range(max(first[i], first[j]), j):
                total -= data[np.uint64(row + k)] * data[np.uint64(other + k)]
            if j < i:
                data[np.uint64(row + j)] = total * data[np.uint64(other + j)]
            elif total > 0.0:
                data[row + i] = 1.0 / np.sqrt(total)
            else:
                return i
    return -1


@subroutine
def solve(matrix: Skyline, vector: Floats) -> None:
    """Overwrite a right-hand side with the solution, given the factor."""
    first, offset, data = matrix
    for i in range(len(first)):
        total = vector[i]
        for k in range(first[i], i):
            total -= data[np.uint64(offset[i] + k)] * vector[np.uint64(k)]
        vector[i] = total * data[offset[i] + i]
    for i in range(len(first) - 1, -1, -1):
        value = vector[i] = vector[i] * data[offset[i] + i]
        for k in range(first[i], i):
            vector[np.uint64(k)] -= data[np.uint64(offset[i] + k)] * value
