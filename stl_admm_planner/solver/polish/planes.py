"""The polish's rows for planes that move: `normal . point - offset - rate * time <= 0`."""

from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import subroutine
from stl_admm_planner.solver.basis import Basis
from stl_admm_planner.solver.polish.system import System
from stl_admm_planner.solver.problem import Curve


@subroutine
def plane_value(basis: Basis, system: System, curve: Curve, times: Floats, row: int) -> float:
    """Each row of `system.planes` bounds one point. Its gradient spans the two knots' variables."""
    planes, states, d, s = system.planes, curve.states, system.dimension, curve.states.shape[1]
    m, j, slopes = int(planes[row, 0]), int(planes[row, 1]), system.plane_slopes[row]
    duration, share, size = curve.durations[m], j / (2 * s - 1), s * d + 1
    value = -planes[row, 5] - planes[row, 6] * (times[m * size + size - 1] + share * duration)
    by_duration, power = -planes[row, 6] * share, 1.0
    for k in range(2 * s):
        power = 1.0 if k % s == 0 else power * duration
        for axis in range(d):
            slope = planes[row, 2 + axis] * basis.points[j, k] * power
            value += slope * states[m + k // s, k % s, axis]
            by_duration += slope * (k % s) / duration * states[m + k // s, k % s, axis]
            slopes[k * d + (k >= s) + axis] = slope
    slopes[size - 1], slopes[2 * size - 1] = -by_duration - planes[row, 6], by_duration
    return float(value)


@subroutine
def add_plane(system: System, row: int, pull: float, stiffness: float) -> None:
    slopes = system.plane_slopes[row]
    first = int(system.planes[row, 0]) * (len(slopes) // 2)
    for a in range(len(slopes)):
        if slopes[a] != 0.0:
            system.gradient[first + a] += pull * slopes[a]
            at = system.matrix.offset[first + a] + first
            for b in range(a + 1):
                system.matrix.data[at + b] += stiffness * slopes[a] * slopes[b]


@subroutine
def plane_change(system: System, step: Floats, row: int) -> float:
    """To first order, along `step`."""
    slopes, change = system.plane_slopes[row], 0.0
    first = int(system.planes[row, 0]) * (len(slopes) // 2)
    for a in range(len(slopes)):
        change += slopes[a] * step[first + a]
    return change
