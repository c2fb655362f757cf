"""The polish's rows for planes that move: `normal . point - offset - rate * time <= 0`."""

from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.compiled import subroutine
from stl_admm_planner.solver.admm.primal import scaled_states
from stl_admm_planner.solver.basis import Basis
from stl_admm_planner.solver.polish.newton import CHANGE, System, barrier_terms
from stl_admm_planner.solver.problem import Curve


@subroutine
def add_planes(basis: Basis, system: System, curve: Curve, times: Floats, c: int, mu: float) -> int:
    """Each row of `system.planes` bounds one point. Its gradient spans the two knots' variables."""
    planes, local, d, s = system.planes, system.local, system.dimension, curve.states.shape[1]
    size = s * d + 1
    for row in range(len(planes)):
        m, j, slopes = int(planes[row, 0]), int(planes[row, 1]), system.plane_slopes[row]
        duration, share = curve.durations[m], j / (2 * s - 1)
        scaled_states(curve, m, local)
        value = -planes[row, 5] - planes[row, 6] * (times[m * size + size - 1] + share * duration)
        by_duration, power = -planes[row, 6] * share, 1.0
        for k in range(2 * s):
            power = 1.0 if k % s == 0 else power * duration
            for axis in range(d):
                along = planes[row, 2 + axis] * basis.points[j, k]
                value += along * (local[k, axis] + (curve.states[m, 0, axis] if k % s == 0 else 0))
                by_duration += along * (k % s) / duration * local[k, axis]
                slopes[k * d + (k >= s) + axis] = along * power
        slopes[size - 1], slopes[2 * size - 1] = -by_duration - planes[row, 6], by_duration
        pull, stiffness = barrier_terms(system.constraints, c + row, value, mu)
        for a in range(2 * size):
            if slopes[a] != 0.0:
                system.gradient[m * size + a] += pull * slopes[a]
                at = system.matrix.offset[m * size + a] + m * size
                for b in range(a + 1):
                    system.matrix.data[at + b] += stiffness * slopes[a] * slopes[b]
    return c + len(planes)


@subroutine
def plane_changes(system: System, step: Floats, c: int) -> int:
    """Put the first-order change of each row along `step` in CHANGE."""
    slopes = system.plane_slopes
    for row in range(len(slopes)):
        first, change = int(system.planes[row, 0]) * (slopes.shape[1] // 2), 0.0
        for a in range(slopes.shape[1]):
            change += slopes[row, a] * step[first + a]
        system.constraints[c + row, CHANGE] = change
    return c + len(slopes)
