"""A 2-D mission that is given a height: the way there, and every stop on that way."""

from dataclasses import replace

import numpy as np
import pytest

from stl_admm_planner import Box, InputError, Limits, Scenario, SplitLimit
from stl_admm_planner.execution.settings import Settings
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.sim.flight import STEP, Flight, PointMass
from stl_admm_planner.sim.sensors import rasterised

HALL = Scenario(
    task="F[0,8] Dock",
    start=(1, 1),
    workspace=Box((0, 0), (6, 2)),
    regions={"Dock": Box((4, 0.5), (5, 1.5))},
    radius=0.3,
    limits=Limits(velocity=2, acceleration=3),
    robustness="spatial",
)
SPLIT = Limits(
    velocity=SplitLimit(horizontal=2, up=0.8, down=0.4),
    acceleration=SplitLimit(horizontal=3, up=1, down=0.5),
    jerk=SplitLimit(up=2, down=1),
)
# Limits, and the (down, up) bounds that they put on velocity, acceleration and jerk in z.
FORMS = {
    "norm": (Limits(velocity=1, acceleration=3, jerk=6), [(1, 1), (3, 3), (6, 6)]),
    "axes": (Limits(velocity=(2, 1), acceleration=(3, 1.5)), [(1, 1), (1.5, 1.5)]),
    "split": (SPLIT, [(0.4, 0.8), (0.5, 1), (1, 2)]),
    "level": (Limits(acceleration=SplitLimit(horizontal=2)), [(np.inf, np.inf), (2, 2)]),
}


def flight_to(height, mission=HALL):
    drone = PointMass(np.array([*mission.start, 1.0])[:3])
    return Flight(mission, drone, 0, None, Settings(height=height, patience=2.0))


def heights(flight):
    return np.array([each.position[2] for each in flight.setpoints])


def climb_until(flight, metres):
    flight.run(STEP)
    while abs(flight.setpoints[-1].position[2] - flight.setpoints[0].position[2]) < metres:
        assert flight.run(STEP) is None


def assert_smooth(flight, bounds=((2, 2), (3, 3))):
    states = np.array([each[:3] for each in flight.setpoints])[..., 2]
    rates = [states[:, 1], states[:, 2], np.diff(states[:, 2]) / STEP]
    for rate, (down, up) in zip(rates, bounds, strict=False):
        assert -1.001 * down <= rate.min() <= rate.max() <= 1.001 * up
    # Each of position and velocity is the integral of the next, and acceleration does not jump.
    gaps = np.diff(states[:, :2], axis=0) - STEP * (states[1:, 1:] + states[:-1, 1:]) / 2
    assert (np.abs(gaps).max(axis=0) < (1e-4, 5e-3)).all()
    assert np.abs(np.diff(states[:, 2])).max() < 0.35 * max(bounds[1])
    assert not flight.setpoints[-1].velocity.any()


@pytest.mark.parametrize("height", [4.0, 1.06, 0.0])
@pytest.mark.parametrize("form", FORMS)
def test_the_mission_begins_once_the_robot_is_at_its_height(form, height):
    limits, bounds = FORMS[form]
    flight = flight_to(height, replace(HALL, limits=limits))
    assert flight.run(40).ending == "met"
    first = int(flight.executor.began / STEP)
    assert np.ptp(heights(flight)[first:]) < 1e-9
    assert np.ptp([each.position[:2] for each in flight.setpoints[:first]], axis=0).max() < 1e-9
    assert flight.executor.plans[0][0].height == height
    assert flight.drone.position[2] == pytest.approx(height, abs=0.04)
    assert_smooth(flight, bounds)


def test_without_a_height_the_robot_keeps_its_own():
    flight = flight_to(None)
    assert flight.run(30).ending == "met"
    assert np.ptp(heights(flight)) < 1e-9
    assert flight.executor.began < 0.4


def test_the_height_is_in_the_map_and_outlasts_a_replan():
    flight = flight_to(3.0)
    flight.slip = Frame(shift=np.array([0.0, 0.0, 0.5]))
    climb_until(flight, 0.5)
    flight.slip = Frame(shift=np.array([-0.3, 0.0, 0.5]))
    assert flight.run(30).ending == "met"
    assert "relocated" in flight.executor.plans[1][0].reason
    assert flight.drone.position[2] == pytest.approx(2.5, abs=0.04)
    assert_smooth(flight)


@pytest.mark.parametrize("share", [0.002, 0.05, 0.2, 0.4, 0.6, 0.9, 0.98])
@pytest.mark.parametrize("rise", [3.0, -3.0])
@pytest.mark.parametrize("form", FORMS)
def test_a_cancel_stops_the_climb_within_the_limits(form, rise, share):
    limits, bounds = FORMS[form]
    flight = flight_to(1 + rise, replace(HALL, limits=limits))
    climb_until(flight, 3 * share)
    flight.executor.cancel()
    outcome = flight.run(30)
    assert (outcome.ending, outcome.track, flight.executor.plans) == ("cancelled", None, [])
    assert np.ptp(heights(flight)) < (2.5 if share <= 0.2 else 3.04)
    assert_smooth(flight, bounds)


@pytest.mark.parametrize("seconds", [0.1, 12.0])
def test_a_pause_in_the_climb_costs_the_task_no_time(seconds):
    flight = flight_to(4.0)
    climb_until(flight, 0.5)
    assert (flight.executor.activity, "height" in flight.executor.reason) == ("flying", True)
    flight.executor.is_paused = True
    flight.run(seconds)
    assert heights(flight)[-1] < 3
    flight.executor.is_paused = False
    assert flight.run(30).ending == "met"
    assert flight.drone.position[2] == pytest.approx(4.0, abs=0.04)
    assert_smooth(flight)


@pytest.mark.parametrize("state", ["lost", "frozen"])
def test_the_climb_stops_without_odometry(state):
    flight = flight_to(6.0)
    climb_until(flight, 0.5)
    flight.odometry_state = state
    assert flight.run(30).ending == "no_odometry"
    assert heights(flight)[-1] < 4
    assert_smooth(flight)


def test_the_climb_comes_to_rest_by_itself_if_the_executor_hangs():
    flight = flight_to(6.0)
    climb_until(flight, 0.5)
    later = flight.executor.setpoint(flight.now + 2)
    assert not later.velocity.any()
    assert later.position[2] < 4


def test_a_wall_that_appears_in_the_climb_is_heeded():
    flight = flight_to(3.0)
    climb_until(flight, 0.5)
    flight.executor.see(rasterised(replace(HALL, obstacles=[Box((2, 0), (2.2, 2))]), 0.1))
    assert flight.run(30).ending == "no_plan"
    assert flight.drone.position[0] < 1.7


def test_a_mission_with_no_plan_does_not_climb():
    flight = flight_to(3.0, replace(HALL, task="F Dock & G !Dock"))
    assert flight.run(30).ending == "no_plan"
    assert np.ptp(heights(flight)) < 1e-9


@pytest.mark.parametrize(
    ("height", "mission"),
    [
        (np.nan, HALL),
        (np.inf, HALL),
        (2.0, Scenario(task="F z >= 2", start=(0, 0, 1), limits=HALL.limits)),
    ],
)
def test_a_height_that_cannot_be_flown_is_refused(height, mission):
    with pytest.raises(InputError, match="height"):
        flight_to(height, mission)
