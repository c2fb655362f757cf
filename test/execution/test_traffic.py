"""Flights among things that move, in simulated time."""

from dataclasses import replace

import numpy as np
import pytest

from stl_admm_planner import Box, Ellipsoid, Limits, Moving, Polytope, Scenario
from stl_admm_planner.certificate.moving import traffic_faults
from stl_admm_planner.execution.monitor import TaskMonitor
from stl_admm_planner.execution.predictions import Prediction, among
from stl_admm_planner.execution.settings import Settings
from stl_admm_planner.sim.flight import Flight, PointMass

YARD = Scenario(
    task="F[0,40] Dock",
    start=(1, 2),
    workspace=Box((0, 0), (14, 4)),
    regions={"Dock": Box((12, 1), (13, 3))},
    radius=0.3,
    limits=Limits(velocity=2, acceleration=3),
    robustness="spatial",
)
BOAT = Moving(Box((8, 1.2), (9.6, 2.8)), [[0, 0, 0], [20, 4, 0]])


def begun(mission=YARD, seconds=1.5, predictions=(), **settings):
    drone, settings = PointMass(np.array([*mission.start, 1.0])), Settings(**settings)
    flight = Flight(mission, drone, 0, None, settings, predictions=predictions)
    flight.run(seconds)
    return flight


def is_clear(flight, *predictions, mission=YARD):
    world = among(replace(mission, radius=0.15), predictions, flight.executor.began)
    return not any(traffic_faults(world, flight.track()))


def train(left, right, arrives):
    """It crosses the yard from the time that it arrives, for 3 s."""
    motion = [[arrives - 1, 0, -2], [arrives + 3, 0, 6]]
    return Prediction("train", Moving(Box((left, -2), (right, 0)), motion), 0.0)


def test_the_mission_s_own_motion_counts_from_its_time_0():
    gate = Moving(Box((4, -1), (5, 5)), [[4, 0, 0], [5, 0, 7]])
    mission = replace(YARD, task="F G[0,2] Boat", moving_regions={"Boat": BOAT})
    flight = begun(mission := replace(mission, moving_obstacles=[gate]), 40, start_time=2.0)
    assert (flight.executor.outcome.ending, flight.executor.began) == ("met", 2.0)
    assert is_clear(flight, mission=mission) and TaskMonitor(mission).is_met(flight.track())


def test_only_a_prediction_that_breaks_the_plan_causes_another():
    flight = begun()
    flight.executor.expect([train(6, 8, arrives=30)])
    flight.run(0.3)
    assert len(flight.executor.plans) == 1
    flight.executor.expect([sooner := train(6, 8, arrives=3)])
    assert flight.run(40).ending == "met"
    assert "something that moves" in flight.executor.plans[1][0].reason and is_clear(flight, sooner)


def test_a_region_is_followed_when_its_prediction_changes():
    first = Prediction("Boat", BOAT, 0.0, is_region=True)
    flight = begun(mission := replace(YARD, task="F[0,30] G[0,2] Boat"), predictions=[first])
    turned = Moving(BOAT.shape, [[0, 0.3, 0], [3, 3.5, 0]])
    newer = replace(first, moving=turned, stamp=flight.now).following(first)
    flight.executor.expect([newer])
    assert flight.run(40).ending == "met" and len(flight.executor.plans) > 1
    assert TaskMonitor(among(mission, [newer], flight.executor.began)).is_met(flight.track())


@pytest.mark.parametrize("mishap", ["cancel", "hang"])
def test_the_robot_does_not_come_to_rest_on_the_rails(mishap):
    flight = begun(predictions=[coming := train(4, 8, arrives=12)])
    while flight.drone.position[0] < 4:
        flight.run(0.02)
    if mishap == "cancel":
        flight.executor.cancel()
        assert flight.run(10).ending == "cancelled" and is_clear(flight, coming)
    rest = flight.executor.setpoint(flight.now + 20).position
    assert 8.15 < flight.odometry.to_map(flight.now).points(rest)[0] < 10.5


def test_the_stop_moves_off_rails_that_are_predicted_late():
    flight = begun()
    while flight.drone.position[0] < 4:
        flight.run(0.02)
    flight.executor.expect([train(4, 8, arrives=12)])
    flight.run(0.04)
    rest = flight.executor.setpoint(flight.now + 20).position
    assert flight.odometry.to_map(flight.now).points(rest)[0] > 8.15


def test_the_robot_does_not_brake_in_front_of_what_follows_it():
    flight = begun(seconds=2.5)
    times = np.linspace(0, 3, 31)
    (request, plan), now = flight.executor.plans[0], flight.now
    way = plan.trajectory(now - request.time + times)
    rows = [*np.column_stack([times, way]), [4, way[-1, 0], 9]]
    behind = Prediction("behind", Moving(Ellipsoid((-0.6, 0), 0.25), rows), now)
    flight.executor.expect([behind])
    flight.run(2)
    assert min(np.linalg.norm(each.velocity) for each in flight.setpoints[-100:]) > 1.9


def test_the_robot_holds_without_predictions_and_then_gives_up():
    flight = begun(patience=2.0)
    flight.executor.lose_predictions("stale")
    flight.run(1.5)
    assert flight.executor.activity == "holding"
    flight.executor.expect([])
    flight.run(1)
    assert flight.executor.activity == "flying"
    flight.executor.lose_predictions("stale")
    assert flight.run(5).ending == "no_predictions"


def test_a_region_keeps_its_past_wherever_its_shape_is_given():
    first = Prediction("R", Moving(Ellipsoid((0, 0), 1), [[0, 0, 0], [10, 10, 0]]), 100.0, True)
    newer = Prediction("R", Moving(Ellipsoid((4, 0), 1), [[0, 0, 0], [2, 0, 2]]), 104.0, True)
    whole = newer.following(first).at(100.0, 2)
    places = whole.shape.center + whole.offset([1, 4, 6])
    assert places == pytest.approx(np.array([[1, 0], [4, 0], [4, 2]]))


def test_a_flat_mission_avoids_the_shadow_of_a_solid():
    solid = Polytope.from_vertices([[0, 0, 5], [1, 0, 5], [0, 2, 5], [0, 0, 6]])
    shadow = Prediction("kite", Moving(solid, [[0, 0, 0, 0]]), 0.0).at(0.0, 2).shape
    assert np.array(shadow.bounds()) == pytest.approx(np.array([[0, 0], [1, 2]]))
