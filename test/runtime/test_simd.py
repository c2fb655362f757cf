"""Batches in a kernel give what numpy gives."""

import numba
import numpy as np
import pytest

from stl_admm_planner.runtime.simd import (
    WIDTH,
    batch,
    entry,
    if_positive,
    larger,
    load,
    root,
    store,
)


def every_operation(table, out):
    a, b = load(table, 1, 0), load(table, 2, 1)
    total = batch(2)
    total += a * b - 3.0 / b
    store(out, 0, 0, total)
    store(out, 0, 1, larger(-a, 0.25) + larger(1, b) / 2)
    store(out, 1, 0, if_positive(a, root(b * b), 7.0))
    store(out, 1, 1, 5.0)
    return entry(a, WIDTH - 1)


@pytest.mark.parametrize("run", [every_operation, numba.njit(every_operation)])
def test_each_operation_acts_on_each_entry(run):
    table = np.random.default_rng(1).normal(size=(3, 2, WIDTH))
    table[1, 0, :2] = -1.0, 1.0
    a, b, out = table[1, 0], table[2, 1], np.zeros((2, 2, WIDTH))
    assert run(table, out) == a[-1]
    expected = [
        [2 + a * b - 3 / b, np.maximum(-a, 0.25) + np.maximum(1, b) / 2],
        [np.where(a > 0, np.abs(b), 7), np.full(WIDTH, 5)],
    ]
    np.testing.assert_allclose(out, expected, rtol=1e-13)


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_an_array_that_is_not_contiguous_is_refused():
    table = np.zeros((3, 4, WIDTH))
    with pytest.raises(numba.TypingError):
        numba.njit(every_operation)(table[:, ::2], table)
