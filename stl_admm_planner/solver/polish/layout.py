"""Lays a program out as the arrays of the polish's Newton system."""

import numpy as np

from stl_admm_planner.runtime.arrays import Ints
from stl_admm_planner.solver.basis import Basis
from stl_admm_planner.solver.polish.newton import CONSTRAINT_WIDTH, System
from stl_admm_planner.solver.problem import Curve, Program
from stl_admm_planner.solver.skyline import skyline


def lay_out(basis: Basis, program: Program, curve: Curve) -> tuple[System, Ints]:
    """The Newton system's structure, and the variables that are fixed.

    The spatial margin's upper bound, if the margin is free, is the last constraint.
    """
    (knots, s, _), d, schedule = curve.states.shape, program.dimension, program.schedule
    count, size = knots - 1, s * d + 1
    time = np.arange(knots) * size + size - 1
    spatial, temporal = knots * size, knots * size + 1

    corridor, envelope = program.corridor, program.envelope
    rows, ranges = [corridor.rows, envelope.rows], envelope.ranges + len(corridor.rows)
    ranges[:, 0, 0], ranges[:, 0, 1] = (corridor.start[corridor.chosen + k] for k in (0, 1))

    has_theta = program.temporal.high > 0
    always = (schedule.later <= schedule.earlier) & (schedule.limits >= 0)
    useful = ~always | (has_theta & (schedule.shares > 0))
    later, earlier = time[schedule.later[useful]], time[schedule.earlier[useful]]
    linear = [
        np.column_stack(np.broadcast_arrays(*columns))
        for columns in (
            (later, earlier, temporal, schedule.shares[useful], schedule.limits[useful]),
            (time[:-1], time[1:], temporal, 0.0, -program.shortest),
        )
    ]
    pinned = [*range(size), *range(count * size + (0 if program.has_goal else d), spatial - 1)]
    for index, (low, high, _) in ((temporal, program.temporal), (spatial, program.spatial)):
        if high > low:
            linear.append(np.array([[0, 0, index, -1.0, -low], [0, 0, index, 1.0, high]]))
        else:
            pinned.append(index)
    table = np.concatenate(linear)

    first = np.append(np.maximum(np.arange(spatial) // size - 1, 0) * size, [0, 0])
    anchored = np.minimum(later, earlier) > time[0]  # time zero is no variable
    np.minimum.at(first, np.maximum(later, earlier)[anchored], np.minimum(later, earlier)[anchored])
    total = int(((ranges[..., 1] - ranges[..., 0]) @ np.diff(basis.first)).sum()) + len(table)
    points = 2 * s - program.planes[:, 1].astype(np.int64)
    planes = program.planes.repeat(points, axis=0)
    planes[:, 1] = 2 * s + np.arange(len(planes)) - points.cumsum().repeat(points)
    total += len(planes)
    terms = table[:, :3].astype(np.int64)
    terms[terms == time[0]] = 0
    return System(
        d, program.weights, np.concatenate(rows), ranges, terms, table[:, 3:].copy(),
        np.zeros((total, CONSTRAINT_WIDTH)), skyline(first), np.empty(len(first)),
        np.full(count, np.inf), np.empty((count, len(basis.points), 3)), np.empty((2 * s, 3)),
        np.empty(2 * s), np.empty((2 * s, 2 * s, 6)), np.empty((3, 2 * s + 1, 3)), planes,
        np.empty((len(planes), 2 * size)),
    ), np.array(pinned)  # fmt: skip
