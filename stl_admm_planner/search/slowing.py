"""Bounds on the velocity that the roadmap's lengths leave out, and the time that they cost.

A task's speed bound counts only in the cells and states that need it. A limit on climb or descent
counts everywhere.
"""

from itertools import product
from math import hypot
from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.limits import shares_of
from stl_admm_planner.geometry.sets import INVERSE_RADII, OFFSET, ROW_WIDTH, TOLERANCE
from stl_admm_planner.graph.cells import Cells
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.compiled import subroutine
from stl_admm_planner.search.roadmap import CELL, NEIGHBOUR, Roadmap
from stl_admm_planner.stl.conditions import Conditions
from stl_admm_planner.stl.labels import is_within
from stl_admm_planner.stl.views import velocity_rows

# The share of a bound that a plan leaves: so that it holds beyond doubt, or when it is measured.
_SPARE, _MEASURED_SPARE = 1e-3, 0.2
_MOST_PLUMB = 16  # places, and nodes to each side of one


class Slowing(NamedTuple):
    rows: Floats  # first the task's, as in `Conditions.speeds`
    without: Ints  # words, for each row and then cell: what holds there if the row is not kept
    at_rest: Ints  # words, for each cell


def speed_rows(conditions: Conditions, spare: float) -> Floats:
    """A row for each of the task's speed literals. One that must fail does so clearly."""
    rows = np.zeros((len(conditions.speeds), ROW_WIDTH))
    for row, (leaf, holds) in zip(rows, conditions.speeds, strict=True):
        row[:] = velocity_rows(leaf, holds)
        row[OFFSET] -= spare * abs(row[OFFSET]) + (0.0 if holds else 100 * TOLERANCE)
        row[INVERSE_RADII:] /= 1 - spare
    return rows


def speeds_at(conditions: Conditions, velocity: Floats) -> Bools:
    """Which of the task's speed literals hold at one velocity."""
    values, found = [*velocity.tolist(), hypot(*velocity.tolist())], []
    for leaf, holds in conditions.speeds:
        excess = (values[leaf.axis] - leaf.bound) * (1 if leaf.below else -1)
        found.append((excess <= TOLERANCE) == holds)
    return np.array(found, bool)


def plumb_lines(cells: Cells, anchors: Floats, dimension: int) -> list[Floats]:
    """Nodes straight along an axis from some places, if the task bounds the speed on all others.

    A robot that must climb or land upright finds no such edge among the corners of the cells.
    """
    bounded, nodes = {leaf.axis for leaf, _ in cells.conditions.speeds}, []
    for axis in (each for each in range(dimension) if bounded >= {*range(dimension)} - {each}):
        reach = 2 * np.eye(3)[axis] * (cells.sets.upper.max(axis=0) - cells.sets.lower.min(axis=0))
        for anchor, step in product(anchors[:_MOST_PLUMB], (reach, -reach)):
            nodes += [*(anchor + cells.crossings(anchor, step)[:_MOST_PLUMB, None] * step)]
    return nodes


def slowing_for(cells: Cells, roadmap: Roadmap, always: Floats, is_measured: bool) -> Slowing:
    """Cells of the annex are short lines, and are never slowed by the task."""
    conditions, holds = cells.conditions, roadmap.holds
    rows = np.concatenate(
        [speed_rows(conditions, _MEASURED_SPARE if is_measured else _SPARE), always]
    )
    if not len(rows):
        return Slowing(rows, holds, holds)

    def labels(speeds: Bools) -> Ints:
        own = conditions.labels(conditions.with_speeds(cells.truth, speeds))
        return np.concatenate([own, holds[len(own) :]])

    without = [
        labels(conditions.usable & ~each) for each in np.eye(len(conditions.speeds), dtype=bool)
    ]
    without += [np.zeros_like(holds)] * len(always)
    return Slowing(rows, np.concatenate(without), labels(speeds_at(conditions, np.zeros(3))))


def slowed_times(rows: Floats, needed: Bools, legs: Floats) -> Floats:
    """The least seconds for each leg under the rows that it needs, where they allow it at all."""
    positive = rows[:, OFFSET] > 10 * TOLERANCE
    return np.asarray((shares_of(rows[positive], legs) * needed[:, positive]).max(1, initial=0))


@subroutine
def slowed(
    slowing: Slowing, roadmap: Roadmap, needs: Ints, state: int, node: int, edge: int
) -> float:
    """An edge's length in one state. It is infinite if a bound forbids the direction."""
    rows, points, length = slowing.rows, roadmap.points, roadmap.lengths[edge]
    other, cell = roadmap.edges[edge, NEIGHBOUR], roadmap.edges[edge, CELL]
    for row in range(len(rows) if length else 0):
        if not is_within(needs, state, slowing.without, row * len(roadmap.holds) + cell):
            along = square = 0.0
            for axis in range(3):
                step = points[other, axis] - points[node, axis]
                along, square = along + rows[row, axis] * step, square + step * step
            along = np.sqrt(square) if rows[row, INVERSE_RADII] else along
            if along > 0.0:
                bound = rows[row, OFFSET]
                length = max(length, along / bound if bound > 10 * TOLERANCE else np.inf)
    return float(length)
