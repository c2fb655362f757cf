"""The curve that ADMM starts from: a route cut into timed segments."""

import numpy as np

from stl_admm_planner.geometry.curves import states_at
from stl_admm_planner.geometry.separation import point
from stl_admm_planner.geometry.sets import padded
from stl_admm_planner.geometry.vectors import dot, minus, scaled
from stl_admm_planner.graph.pareto import MarginRange
from stl_admm_planner.graph.route import Route
from stl_admm_planner.graph.schedule import NO_EVENT, largest_shift
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.objective import Objective
from stl_admm_planner.planning.proposal import Proposal, travel_times
from stl_admm_planner.planning.warm_start import follow_earlier_plan
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints, running_total
from stl_admm_planner.runtime.compiled import kernel
from stl_admm_planner.solver.admm.slack import Timing, fit_durations
from stl_admm_planner.solver.basis import basis_for, control_points
from stl_admm_planner.solver.problem import Curve

_RAMP_SEGMENTS = 80  # times the share of a flight that one ramp takes
_MOST_PAYING = (9, 13)  # without and with a limit on jerk, which has more phases
_STRAIGHT = 0.8  # the cosine of the sharpest turn that needs no segments to slow down in


def along_route(
    mission: Mission, objective: Objective, proposal: Proposal, refinement: int
) -> tuple[Route, Curve]:
    """The proposal's route with one step for each segment, and a curve along it."""
    route = proposal.route
    assert route is not None
    unit = mission.units.time * min(proposal.pace.slowness, 1.0)
    theta = objective.demand(mission.margin, proposal.promise).temporal
    least = travel_times(mission, proposal.terrain, route, proposal.pace)
    is_timed = proposal.durations is not None  # and then its knots must stay on its lines
    durations = (
        _timed(mission, route, least, theta, unit)
        if proposal.durations is None
        else proposal.durations
    )
    corners, stops = route.points, np.array([step.event != NO_EVENT for step in route.steps])
    whole = np.array([step.crossing is not None for step in route.steps])  # stay one segment
    owner, pieces = _cut(corners, durations, stops, whole, unit)
    density = objective.density + refinement
    wanted = mission.options.segments or round(
        max(len(pieces), _paying(mission, least, unit)) * density
    )
    if wanted < len(pieces):
        owner, pieces = np.arange(len(durations)), durations
    elif is_timed:
        owner, pieces = _divide(owner, pieces, whole[owner], wanted, unit)
    lines = corners.repeat(2, axis=0)[1:-1].reshape(-1, 2, 3)
    points = states_at(lines, running_total(durations), running_total(pieces), 1)[:, 0]
    curve = through(mission, points, pieces)
    if wanted > len(pieces):
        owner, pieces = _divide(owner, pieces, whole[owner], wanted, unit)
        curve = subdivided(curve, pieces / mission.units.time)
    owners, own = owner.tolist(), route.steps
    steps = [
        own[step] if step != following else own[step].ending(NO_EVENT, own[step].point)
        for step, following in zip(owners, [*owners[1:], None], strict=True)
    ]
    if mission.options.warm_start is not None and not refinement:  # a retry starts afresh
        follow_earlier_plan(mission, mission.options.warm_start, curve)
    return route.with_steps(steps), curve


def _paying(mission: Mission, travel: Floats, unit: float) -> int:
    """The segments that a flight needs to start and stop at its limits, if it is short.

    With one segment each, those two lose about a ramp's time in all, and with `k` about `1 / k`
    of that. A long flight does not feel it.
    """
    if not mission.units.ramp:
        return 0
    return min(
        int(_RAMP_SEGMENTS * unit / travel.sum()),
        _MOST_PAYING[mission.scenario.limits.jerk is not None],
    )


def _timed(mission: Mission, route: Route, least: Floats, theta: float, unit: float) -> Floats:
    """Durations near the route's own that meet its schedule, with no step rushed needlessly."""
    durations = np.maximum(least, 0.3 * unit)
    schedule = route.schedule(mission.automaton, mission.horizon)
    for _ in range(8):
        if largest_shift(schedule, least, theta) >= theta:
            break
        least *= 0.85
    clocks = Timing(schedule, 1 / durations, least, np.zeros(len(schedule.limits) + len(least)))
    fit_durations(clocks, durations, MarginRange(theta, theta, 0.0), 300)
    return durations


@kernel
def _cut(
    corners: Floats, durations: Floats, stops: Bools, whole: Bools, unit: float
) -> tuple[Ints, Floats]:
    """Give a long step a short segment at each end where the robot stops or turns."""
    owner, pieces = np.empty(3 * len(durations), np.int64), np.empty(3 * len(durations))
    count, after = 0, True
    for step in range(len(durations)):
        before, after, duration = after, True, durations[step]
        if step + 1 < len(durations) and not stops[step]:
            u = scaled(minus(point(corners, step + 1), point(corners, step)), 1 / duration)
            v = minus(point(corners, step + 2), point(corners, step + 1))
            v = scaled(v, 1 / durations[step + 1])
            after = not dot(u, v) > _STRAIGHT * max(dot(u, u), dot(v, v))
        parts = unit * before, duration - unit * (before + after), unit * after
        if duration < 2.0 * unit or whole[step] or not (before or after):
            parts = 0.0, duration, 0.0
        elif duration < 3.5 * unit:
            parts = duration / 2, duration / 2, 0.0
        for part in range(3):
            owner[count], pieces[count] = step, parts[part]
            count += part == 1 or parts[part] > 0.0
    return owner[:count], pieces[:count]


def _divide(
    owner: Ints, pieces: Floats, whole: Bools, wanted: int, unit: float
) -> tuple[Ints, Floats]:
    """Split segments, the longer ones more often, until there are `wanted` of them."""
    counts, need = np.ones(len(pieces), np.int64), np.minimum(pieces, unit) + 1e-3 * pieces
    need[whole] = 0.0
    counts += (max(wanted - 2 * len(pieces), 0) * need / need.sum()).astype(np.int64)
    for _ in range(wanted - counts.sum()):
        counts[(need / counts).argmax()] += 1
    return owner.repeat(counts), (pieces / counts).repeat(counts)


def through(mission: Mission, points: Floats, durations: Floats) -> Curve:
    """A curve through points, in own units, which slows down where its legs disagree."""
    units, scenario = mission.units, mission.scenario
    own = durations / units.time
    states = _knots(points / units.length, own, (mission.options.degree + 1) // 2)
    for order, given in enumerate((scenario.start_velocity, scenario.start_acceleration), 1):
        if given is not None:
            states[0, order] = padded(np.array(given, float)) / units.per(order)
    if mission.goal is not None:
        states[-1, 0] = mission.goal / units.length
    return Curve(states, own, np.zeros(2))


@kernel
def _knots(points: Floats, durations: Floats, orders: int) -> Floats:
    """Each inner one has a mean of its two legs' velocities, in which the briefer counts more."""
    states = np.zeros((len(points), orders, 3))
    for knot in range(len(points)):
        for axis in range(3):
            states[knot, 0, axis] = points[knot, axis]
            if 0 < knot < len(durations):
                before, after = durations[knot - 1], durations[knot]
                into = (points[knot, axis] - points[knot - 1, axis]) / before
                onward = (points[knot + 1, axis] - points[knot, axis]) / after
                states[knot, 1, axis] = (after * into + before * onward) / (before + after)
    return states


def subdivided(curve: Curve, durations: Floats) -> Curve:
    """The same curve with more knots. Short segments through new points would jerk far more."""
    orders = curve.states.shape[1]
    basis = basis_for(2 * orders - 1, (False,) * 3)
    points = control_points(basis, curve.states, curve.durations)
    states = states_at(points, running_total(curve.durations), running_total(durations), orders)
    states[0], states[-1] = curve.states[0], curve.states[-1]
    return Curve(states, durations, curve.margins)
