"""Pulls a route taut inside its sets, and drops the steps that it no longer needs."""

import numpy as np

from stl_admm_planner.geometry.projection import contains, intersect, pair_scratch, project
from stl_admm_planner.geometry.separation import point
from stl_admm_planner.geometry.sets import ROW_WIDTH
from stl_admm_planner.geometry.vectors import dot, minus
from stl_admm_planner.graph.route import Route
from stl_admm_planner.graph.schedule import NO_EVENT
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine
from stl_admm_planner.search.terrain import Terrain

_SWEEPS = 20
_DEPTH = 1e-6
_STILL = 1e-6  # of a bend's length: a knot does not move by less


def shortened(terrain: Terrain, route: Route, braking: int, pinned: bool, bend: float) -> Route:
    """The first `braking` steps keep their line, and `pinned` keeps the last point.

    Legs under `bend` metres pull more weakly than longer ones.
    """
    steps = route.steps
    start, rows, _, _ = terrain.step_sets(steps)
    points = route.points
    free = np.array([step.event == NO_EVENT for step in steps])
    free[braking - 1] &= not braking
    for index, step in enumerate(steps if terrain.lines else ()):
        if step.cell in terrain.lines:  # its set suits only its own line
            free[max(index - 1, 0) : index + 1 + (step.crossing is not None)] = False
    # The ends of steps that stay where they are: on the braking line, and where the speed changes.
    held = np.zeros(len(steps), bool)
    if terrain.cells.conditions.speeds:
        slowed = terrain.slowed_by(steps)
        held[:-1] = (slowed[1:] != slowed[:-1]).any(axis=1)
        free &= ~held
    held[-1] = pinned
    held[:braking] = True
    sets, ends = _shorten(start, rows, points, terrain.margin, free, held, float(bend))
    kept = (
        steps[chosen].ending(steps[end].event, place)
        for chosen, end, place in zip(sets.tolist(), ends.tolist(), points[1:], strict=False)
    )
    return route.with_steps(kept)


@kernel
def _shorten(
    start: Ints, rows: Floats, points: Floats, margin: float, free: Bools, held: Bools, bend: float
) -> tuple[Ints, Ints]:
    """For each step that is left, the old step whose set it has, and the one whose end."""
    count, (both, active) = len(free), pair_scratch(start)
    sets, ends, movable = (
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
    )
    for step in range(count):
        sets[step] = ends[step] = step
    for _ in range(2):
        knots, is_due = 0, np.zeros(count + 2, np.bool_)
        for step in range(count):
            movable[knots], is_due[step + 1] = step + 1, True
            knots += not held[ends[step]]
        _tighten(
            start, rows, sets[:count], points, margin, movable[:knots], is_due, bend, both, active
        )
        count = _merge(start, rows, sets[:count], points, margin, free, ends)
    return sets[:count], ends[:count]


@subroutine
def _tighten(
    start: Ints,
    rows: Floats,
    sets: Ints,
    points: Floats,
    margin: float,
    movable: Ints,
    is_due: Bools,
    bend: float,
    both: Floats,
    active: Floats,
) -> None:
    """Move each knot towards its neighbours, as in Weiszfeld's iteration for least length."""
    last = len(sets)
    for sweep in range(_SWEEPS):
        for index in range(len(movable)):
            knot = movable[index if sweep % 2 else len(movable) - 1 - index]
            if not is_due[knot]:  # most knots soon lie still, against a corner
                continue
            is_due[knot] = False
            a, b = sets[knot - 1], sets[min(knot, last - 1)]
            count = intersect(start, rows, a, b, both)
            x = y = z = total = 0.0
            for other in range(knot - 1, min(knot + 1, last) + 1, 2):
                squared = bend * bend
                for axis in range(3):
                    squared += (points[other, axis] - points[knot, axis]) ** 2
                weight = 1.0 / np.sqrt(squared)
                x, y = x + weight * points[other, 0], y + weight * points[other, 1]
                z, total = z + weight * points[other, 2], total + weight
            moved, force = project(
                both, 0, count, margin, (x / total, y / total, z / total), active
            )
            shift = minus(moved, point(points, knot))
            if force < np.inf and dot(shift, shift) > (_STILL * bend) ** 2:
                is_due[knot - 1] = is_due[knot] = is_due[knot + 1] = True
                points[knot, 0], points[knot, 1], points[knot, 2] = moved


@subroutine
def _merge(
    start: Ints, rows: Floats, sets: Ints, points: Floats, margin: float, free: Bools, ends: Ints
) -> int:
    """Join neighbouring steps that one of their sets can hold, unless an event parts them.

    Step `i` lies in `sets[i]` and ends as step `ends[i]` once did. Returns how many are left.
    """
    count = 0
    for step in range(len(sets)):
        chosen, end = sets[step], ends[step]
        target = points[step + 1, 0], points[step + 1, 1], points[step + 1, 2]
        while count and free[ends[count - 1]]:
            before = sets[count - 1]
            source = points[count - 1, 0], points[count - 1, 1], points[count - 1, 2]
            # Strictly inside, or the sets on either side might only touch.
            if _same(rows, start, before, chosen) or contains(
                rows, start[before], start[before + 1], margin, target, -_DEPTH
            ):
                chosen = before
            elif not contains(rows, start[chosen], start[chosen + 1], margin, source, -_DEPTH):
                break
            count -= 1
        sets[count], ends[count] = chosen, end
        count += 1
        points[count, 0], points[count, 1], points[count, 2] = target
    return count


@subroutine
def _same(rows: Floats, start: Ints, a: int, b: int) -> bool:
    if start[a + 1] - start[a] != start[b + 1] - start[b]:
        return False
    for row in range(start[a + 1] - start[a]):
        for column in range(ROW_WIDTH):
            if rows[start[a] + row, column] != rows[start[b] + row, column]:
                return False
    return True
