"""Lays a program out as the arrays of the polish's Newton system."""

import numpy as np

from stl_admm_planner.geometry import sets
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine
from stl_admm_planner.runtime.simd import WIDTH
from stl_admm_planner.solver.basis import ORDERS, Basis
from stl_admm_planner.solver.polish.system import (
    CENTRE,
    CONSTRAINT_WIDTH,
    COUNTS,
    FACE_WIDTH,
    GAIN,
    INVERSE_RADIUS,
    LEVEL,
    NORMAL,
    POINT_WIDTH,
    RADIUS,
    SCALES,
    TIP,
    System,
)
from stl_admm_planner.solver.problem import PLANE_WIDTH, Corridor, Program
from stl_admm_planner.solver.skyline import skyline


@kernel
def lay_out(basis: Basis, program: Program) -> System:
    """The spatial margin's upper bound, if the margin is free, is the last linear constraint."""
    segments, states, d = len(program.corridor.chosen), basis.points.shape[1], program.dimension
    size, groups = states // 2 * d + 1, (segments + WIDTH - 1) // WIDTH
    face_start, on_faces = np.zeros(groups * ORDERS + 1, np.int64), 0
    for run in range(groups * ORDERS):
        most, order = 0, run % ORDERS
        for m in range(run // ORDERS * WIDTH, min((run // ORDERS + 1) * WIDTH, segments)):
            begin, end = _rows_of(program, m, order)
            most = max(most, end - begin)
        face_start[run + 1] = face_start[run] + most
        on_faces += most * (basis.first[order + 1] - basis.first[order])

    bounded = 0
    for plane in range(len(program.planes)):
        bounded += states - int(program.planes[plane, 1])
    planes, bounded = np.empty((bounded, PLANE_WIDTH)), 0
    for plane in range(len(program.planes)):
        for point in range(int(program.planes[plane, 1]), states):
            for column in range(PLANE_WIDTH):
                planes[bounded, column] = point if column == 1 else program.planes[plane, column]
            bounded += 1

    room, variables = len(program.schedule.limits) + segments + 4, (segments + 1) * size + 2
    terms, values = np.empty((room, 3), np.int64), np.empty((room, 2))
    first, pinned = np.empty(variables, np.int64), np.empty(2 * size + 2, np.int64)
    linear, fixed = _linear(program, size, terms, values, first), _pinned(program, size, pinned)

    others = len(planes) + linear
    constraints = np.zeros((on_faces + (others + WIDTH - 1) // WIDTH, CONSTRAINT_WIDTH, WIDTH))
    for c in range(others):
        constraints[on_faces + c // WIDTH, COUNTS, c % WIDTH] = 1.0
    faces = np.zeros((face_start[-1], FACE_WIDTH, WIDTH))
    is_round = np.zeros(len(faces), np.bool_)
    count = others + _fill_faces(basis, program, face_start, faces, is_round, constraints)
    return System(
        d, program.weights, faces, face_start, is_round, planes, np.empty((len(planes), 2 * size)),
        terms[:linear], values[:linear], constraints, on_faces, count, pinned[:fixed],
        skyline(first), np.empty(variables), np.empty((groups * len(basis.points), 3, WIDTH)),
        np.empty((states + 2, 3, WIDTH)), np.empty((len(basis.points), POINT_WIDTH, WIDTH)),
        np.empty((2 * size + 2, 2 * size + 1, WIDTH)),
    )  # fmt: skip


@kernel
def widest_round(corridor: Corridor) -> float:
    """The spatial margin at which the first round set shrinks to its centre."""
    widest, rows = np.inf, corridor.rows
    for chosen in corridor.chosen:
        for row in range(corridor.start[chosen], corridor.start[chosen + 1]):
            if rows[row, sets.INVERSE_RADII] and rows[row, sets.GAIN]:
                widest = min(widest, rows[row, sets.OFFSET] / rows[row, sets.GAIN])
    return widest


@subroutine
def _rows_of(program: Program, m: int, order: int) -> tuple[int, int]:
    """A run of the corridor's rows, or for a derivative of the envelope's."""
    if order:
        return program.envelope.ranges[m, order, 0], program.envelope.ranges[m, order, 1]
    chosen = program.corridor.chosen[m]
    return program.corridor.start[chosen], program.corridor.start[chosen + 1]


@subroutine
def _fill_faces(
    basis: Basis, program: Program, start: Ints, faces: Floats, is_round: Bools, constraints: Floats
) -> int:
    """Returns how many constraints they make that are not idle."""
    c = count = 0
    for run in range(len(start) - 1):
        order, most = run % ORDERS, start[run + 1] - start[run]
        rows = program.envelope.rows if order else program.corridor.rows
        points = basis.first[order + 1] - basis.first[order]
        for lane in range(WIDTH):
            m = run // ORDERS * WIDTH + lane
            begin, end = _rows_of(program, m, order) if m < len(program.corridor.chosen) else (0, 0)
            for face in range(start[run], start[run + 1]):
                faces[face, TIP, lane] = faces[face, LEVEL, lane] = 1.0
            for row in range(begin, end):
                face = start[run] + row - begin
                is_round[face] |= _put_face(rows, row, faces, face, lane)
                for point in range(points):
                    constraints[c + point * most + row - begin, COUNTS, lane] = 1.0
            count += points * (end - begin)
        c += points * most
    return count


@subroutine
def _put_face(rows: Floats, row: int, faces: Floats, face: int, lane: int) -> bool:
    """Returns whether it is an ellipsoid."""
    offset, is_round = rows[row, sets.OFFSET], rows[row, sets.INVERSE_RADII] != 0.0
    for axis in range(3):
        faces[face, (CENTRE if is_round else NORMAL) + axis, lane] = rows[row, axis]
        faces[face, SCALES + axis, lane] = rows[row, sets.INVERSE_RADII + axis]
    faces[face, GAIN, lane], faces[face, LEVEL, lane] = rows[row, sets.GAIN], offset
    if is_round:
        # Rounding off the cone's tip loses nothing without a margin, and errs safely with one.
        tip = 1e-6 if rows[row, sets.GAIN] else 0.25
        faces[face, TIP, lane], faces[face, LEVEL, lane] = tip, offset * np.sqrt(1.0 + tip)
        faces[face, RADIUS, lane], faces[face, INVERSE_RADIUS, lane] = offset, 1.0 / offset
    return bool(is_round)


@subroutine
def _linear(program: Program, size: int, terms: Ints, values: Floats, first: Ints) -> int:
    """Write the linear constraints, and where each row of the matrix begins. Returns how many."""
    (earlier, later, shares, limits), count = program.schedule, 0
    spatial, temporal = len(first) - 2, len(first) - 1
    for variable in range(spatial):
        first[variable] = max(variable // size - 1, 0) * size
    for row in range(len(limits)):
        is_idle = later[row] <= earlier[row] and limits[row] >= 0
        if not is_idle or (program.temporal.high > 0 and shares[row] > 0):
            a, b = _time_of(later[row], size), _time_of(earlier[row], size)
            count = _bound(terms, values, count, (a, b, temporal), shares[row], limits[row])
            if a and b:
                first[max(a, b)] = min(first[max(a, b)], a, b)
    for m in range(len(program.corridor.chosen)):
        between = _time_of(m, size), _time_of(m + 1, size), temporal
        count = _bound(terms, values, count, between, 0.0, -program.shortest)
    for variable, (low, high, _) in ((temporal, program.temporal), (spatial, program.spatial)):
        first[variable] = 0 if high > low else variable
        if high > low:
            count = _bound(terms, values, count, (0, 0, variable), -1.0, -low)
            count = _bound(terms, values, count, (0, 0, variable), 1.0, high)
    return count


@subroutine
def _time_of(knot: int, size: int) -> int:
    """Time zero is no variable."""
    return knot * size + size - 1 if knot else 0


@subroutine
def _bound(
    terms: Ints, values: Floats, row: int, among: tuple[int, int, int], share: float, limit: float
) -> int:
    terms[row, 0], terms[row, 1], terms[row, 2] = among
    values[row, 0], values[row, 1] = share, limit
    return row + 1


@subroutine
def _pinned(program: Program, size: int, pinned: Ints) -> int:
    """Write the variables that are fixed, and return their number."""
    spatial, count = (len(program.corridor.chosen) + 1) * size, size
    for variable in range(size):
        pinned[variable] = variable
    for variable in range(spatial - size + program.dimension * (not program.has_goal), spatial - 1):
        pinned[count], count = variable, count + 1
    for variable, (low, high, _) in ((spatial, program.spatial), (spatial + 1, program.temporal)):
        if high <= low:
            pinned[count], count = variable, count + 1
    return count
