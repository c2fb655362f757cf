"""Moving starts, and missions that are continued from what has been flown."""

from dataclasses import replace

import numpy as np
import pytest

from stl_admm_planner import Box, InputError, Limits, Options, Scenario, Trajectory, certify, plan
from stl_admm_planner.generators.missions import random_mission
from stl_admm_planner.generators.nested import nested_mission

ROOM = Scenario(
    task="F A",
    start=(1, 1),
    workspace=Box((0, 0), (12, 12)),
    obstacles=[Box((0, 2), (2, 4)), Box((4, 2), (12, 4))],
    regions={"A": Box((8, 0), (10, 2)), "B": Box((1, 8), (3, 10)), "C": Box((9, 9), (11, 11))},
    horizon=60,
    limits=Limits(velocity=2, acceleration=1),
)


def continued(scenario, earlier, time, **changes):
    """Replan at `time`. The whole track must meet the original scenario, with no jump."""
    state = [earlier(time, order) for order in range(3)]
    rest = replace(
        scenario, flown=earlier.before(time), start=state[0], start_velocity=state[1],
        start_acceleration=state[2], **changes,
    )  # fmt: skip
    result = plan(rest, Options(warm_start=earlier))
    assert result.status == "success", result.message
    assert not certify(scenario, rest.flown.then(result.trajectory)).faults
    return result


@pytest.mark.parametrize("velocity", [(2, 0), (0, 0.9), (-1.2, 1.2)])
def test_a_moving_start_has_no_jump(velocity):
    scenario = replace(ROOM, task="F B", start=(3.5, 1), start_velocity=velocity)
    trajectory = plan(replace(scenario, start_acceleration=(-0.1 * velocity[0], 0))).trajectory
    assert trajectory(0, 1) == pytest.approx(velocity, abs=1e-9)
    assert trajectory(0, 2) == pytest.approx((-0.1 * velocity[0], 0), abs=1e-7)


def test_a_robot_too_fast_for_its_turn_brakes_first():
    scenario = replace(ROOM, task="F B", start=(3, 3), start_velocity=(0, -2))
    trajectory = plan(scenario).trajectory
    assert trajectory(np.linspace(0, 3, 50))[:, 1].min() < 1.01


def test_what_is_done_is_not_done_again():
    scenario = replace(ROOM, task="F[0,15] A & F B")
    first = plan(scenario)
    result = continued(scenario, first.trajectory, first.visits[0].leave + 1)
    assert [visit.region for visit in result.visits] == ["B"]


def test_a_dwell_carries_over():
    scenario = replace(ROOM, task="F[0,7] G[0,10] A & F[0,40] B")
    first = plan(scenario)
    result = continued(scenario, first.trajectory, first.visits[0].enter + 7)
    assert result.visits[0].leave == pytest.approx(3, abs=0.5)


def test_a_deadline_carries_over():
    def after_waiting(seconds):
        flown = Trajectory([[(1, 1), (1, 1)]], [seconds])
        return plan(replace(ROOM, task="F[0,15] A", flown=flown)).status

    assert after_waiting(8) == "success"
    assert after_waiting(13) != "success"


def test_a_pending_response_carries_over():
    scenario = replace(ROOM, task="F[0,10] A & G (A -> F[0,14] B) & F C")
    first = plan(scenario)
    result = continued(scenario, first.trajectory, first.visits[0].leave + 0.5)
    assert [visit.region for visit in result.visits] == ["B", "C"]


def test_a_new_obstacle_is_flown_around():
    scenario = replace(ROOM, task="F[0,15] A & F C")
    earlier = plan(scenario).trajectory
    ahead = earlier(earlier.duration - 3)
    obstacles = [*ROOM.obstacles, Box(ahead - 0.7, ahead + 0.7)]
    result = continued(scenario, earlier, 9.0, obstacles=obstacles)
    assert 9.0 + result.trajectory.duration > earlier.duration


@pytest.mark.parametrize("seed", range(30))
def test_any_plan_can_be_continued_from_any_time(seed):
    scenario = random_mission(seed) if seed % 2 else nested_mission(seed)[0]
    earlier = plan(scenario).trajectory
    # Rounding would make the acceleration jump on a sliver of a segment.
    rng, knots = np.random.default_rng(seed), earlier.knot_times
    place = rng.integers(len(earlier.durations)) + rng.uniform(0.1, 0.9)
    continued(scenario, earlier, float(np.interp(place, np.arange(len(knots)), knots)))


@pytest.mark.parametrize(
    ("points", "seconds", "message"),
    [
        ([[(0, 0), (1, 2)]], 1, "flown: ends 1 m from the start"),
        ([[(0, 0), (1, 1)]], 60, "horizon: has passed"),
        ([[(0, 0, 0), (1, 1, 0)]], 1, "flown: must be a 2-D"),
        ([[(np.nan, 0), (1, 1)]], 1, "flown: holds a control point"),
    ],
)
def test_a_bad_track_is_refused(points, seconds, message):
    with pytest.raises(InputError, match=message):
        plan(replace(ROOM, flown=Trajectory(points, [seconds])))


def test_cutting_and_joining_keep_the_curve():
    curve, line = plan(ROOM).trajectory, Trajectory([[(0, 0), (1, 1)]], [2])
    times = np.linspace(0, 30, 300)
    for end in (0.3, curve.knot_times[1], curve.duration + 5):
        assert curve.before(end).duration == pytest.approx(end)
        assert curve.before(end)(times) == pytest.approx(curve(np.minimum(times, end)))
    assert line.then(curve)(times + 2) == pytest.approx(curve(times))
    assert line.then(curve)(1.0) == pytest.approx([0.5, 0.5])
