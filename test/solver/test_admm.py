"""The primal step, the iteration and the polish, on a corridor that turns a corner."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from stl_admm_planner.geometry.limits import ball_row
from stl_admm_planner.geometry.sets import GAIN, pack_boxes
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.graph.pareto import MarginRange
from stl_admm_planner.graph.schedule import Schedule
from stl_admm_planner.solver.admm.iteration import consensus_for, iterate
from stl_admm_planner.solver.admm.primal import lift, minimise_durations, minimise_knots
from stl_admm_planner.solver.basis import basis_for, control_points, curve_cost
from stl_admm_planner.solver.polish.interior_point import polish
from stl_admm_planner.solver.problem import Corridor, Curve, Envelope, Program

FIXED = MarginRange(0.0, 0.0, 0.0)
SETS = pack_boxes(np.array([[-1.0, -1], [3, -1]]), np.array([[5.0, 1], [5, 6]]))
RANGES = np.tile([[0, 0], [0, 1], [0, 1], [0, 0]], (6, 1, 1))
PROGRAM = Program(
    2, Corridor(SETS.start, SETS.rows, np.repeat([0, 1], 3)), Envelope(ball_row(1.0, 2), RANGES),
    Schedule(np.array([0]), np.array([6]), np.zeros(1), np.array([30.0])),
    np.array([1, 0.1, 0.05, 0.005, 0]), FIXED, FIXED, 0.01, True,
)  # fmt: skip


def stiffened(basis, program, curve, state, beta):
    """The residual after the penalty has grown some thousand times."""
    for _ in range(450):
        residual = iterate(basis, program, curve, state, 1, beta := 1.02 * beta)
        for scaled in state.dual:
            scaled /= 1.02
    return residual


def first_curve(degree):
    states = np.zeros((7, (degree + 1) // 2, 3))
    states[:, 0, :2] = [(0, 0), (1, 0), (3, 0), (4, 0), (4, 1), (4, 4), (4, 5)]
    return Curve(states, np.full(6, 2.0), np.zeros(2))


def started(degree):
    basis, curve = basis_for(degree, (True, True, False)), first_curve(degree)
    state = consensus_for(basis, curve, FIXED, FIXED)._replace(multipliers=np.zeros((2, 7)))
    return basis, curve, state


@pytest.mark.parametrize("degree", [5, 7])
def test_each_half_of_the_primal_step_minimises_the_augmented_cost(degree):
    basis, curve, state = started(degree)
    iterate(basis, PROGRAM, curve, state, 3, 5.0)
    penalty, lifted = state.penalty, state.lifted

    def augmented(states, durations):
        lift(
            basis, Curve(states, durations, curve.margins), penalty.scale, state.work.local, lifted
        )
        weights = penalty.point_weights.repeat(np.diff(basis.first), axis=1)[..., None]
        distance = (weights * (lifted.points - penalty.target.points) ** 2).sum()
        distance += (penalty.time_weights * (lifted.times - penalty.target.times) ** 2).sum()
        return curve_cost(basis, PROGRAM.weights, states, durations) + distance / 2

    def by_knots(inner):
        states = curve.states.copy()
        states[1:-1] = inner.reshape(states[1:-1].shape)
        return augmented(states, curve.durations)

    minimise_knots(basis, PROGRAM, penalty, curve, state.work)
    assert np.abs(approx_fprime(curve.states[1:-1].ravel(), by_knots)).max() < 1e-4
    for _ in range(3):
        minimise_durations(basis, PROGRAM, penalty, curve, state.work)
    slopes = approx_fprime(curve.durations, lambda durations: augmented(curve.states, durations))
    assert np.abs(slopes).max() < 1e-4


def test_admm_alone_converges_to_nearly_the_polished_optimum():
    basis, curve, state = started(5)
    iterate(basis, PROGRAM, curve, state, 1500, 8.0)
    assert stiffened(basis, PROGRAM, curve, state, 8.0) < 1e-4
    best = polish(basis, PROGRAM, first_curve(5), 1e-9, lambda: None)
    costs = [curve_cost(basis, PROGRAM.weights, c.states, c.durations) for c in (curve, best)]
    assert costs[0] == pytest.approx(costs[1], rel=0.02)


def test_the_polish_flies_at_the_limits_and_not_past_them():
    basis = basis_for(5, (True, True, False))
    best = polish(basis, PROGRAM, first_curve(5), 1e-9, lambda: None)
    flight = Trajectory(control_points(basis, best.states, best.durations), best.durations)
    speeds = np.linalg.norm(flight(np.linspace(0, flight.duration, 2000), 1), axis=1)
    assert 0.99 < speeds.max() <= 1.0
    taut = np.hypot(3, 1) + np.hypot(1, 4)
    assert taut + 1 < flight.duration < 1.1 * (taut + 1)  # starting and stopping cost a second


def test_the_polish_gives_nothing_for_a_deadline_that_cannot_be_met():
    rushed = PROGRAM._replace(schedule=PROGRAM.schedule._replace(limits=np.array([8.0])))
    assert polish(basis_for(5, (True, True, False)), rushed, first_curve(5), 1e-9, int) is None


def settled(program):
    basis, curve = basis_for(5, (True, True, False)), first_curve(5)
    state = consensus_for(basis, curve, program.spatial, program.temporal)
    state = state._replace(multipliers=np.zeros((2, len(program.schedule.limits) + 6)))
    iterate(basis, program, curve, state, 3000, 8.0)
    assert stiffened(basis, program, curve, state, 8.0) < 1e-4
    return curve, control_points(basis, curve.states, curve.durations)


def test_the_robust_spatial_step_alone_keeps_to_the_middle():
    rows = SETS.rows.copy()
    rows[[2, 3, 4, 5], GAIN] = 1.0  # the sides of both arms, each 1 m from its middle
    corridor = PROGRAM.corridor._replace(rows=rows)
    widths = []
    for reward in (0.5, 50.0):
        program = PROGRAM._replace(corridor=corridor, spatial=MarginRange(0.0, 0.9, reward))
        _, points = settled(program)
        room = min(1 - np.abs(points[:3, :, 1]).max(), 1 - np.abs(points[3:, :, 0] - 4).max())
        best = polish(basis_for(5, (True, True, False)), program, first_curve(5), 1e-9, int)
        assert room == pytest.approx(best.margins[0], abs=0.03)
        widths.append(room)
    assert widths[0] < 0.3
    assert widths[1] == pytest.approx(0.9, abs=0.01)


def test_the_robust_temporal_step_alone_centres_a_knot_in_its_window():
    window = Schedule(np.array([0, 3]), np.array([3, 0]), np.ones(2), np.array([12.0, -6.0]))
    curve, _ = settled(PROGRAM._replace(schedule=window, temporal=MarginRange(0.0, 10.0, 2.0)))
    assert curve.durations[:3].sum() == pytest.approx(9.0, abs=0.05)
    curve, _ = settled(PROGRAM._replace(schedule=window))
    assert curve.durations[:3].sum() == pytest.approx(6.0, abs=0.05)
