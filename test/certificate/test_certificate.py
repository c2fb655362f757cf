from dataclasses import replace
from itertools import pairwise
from math import inf, nan

import numpy as np
import pytest
from reference import distances

from stl_admm_planner.certificate import certify
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.scenario import Limits, Scenario


def legs(*waypoints):
    """Straight quintics from rest to rest, a second each."""
    points = [[here] * 3 + [there] * 3 for here, there in pairwise(waypoints)]
    return Trajectory(points, [1] * len(points))


FLIGHT = legs([0, 0], [4, 0], [4, 3])
ROOM = Scenario(task="true", start=[0, 0], goal=[4, 3], workspace=Box([-1, -1], [5, 5]), horizon=2)
PEAKS = {"velocity": 4 * 15 / 8, "acceleration": 40 / np.sqrt(3), "jerk": 240.0}


def faults(trajectory=FLIGHT, **changes):
    return " / ".join(certify(replace(ROOM, **changes), trajectory).faults)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"horizon": 2 - 1e-6}, "after the horizon"),
        ({"start": [0, 1e-6]}, "position misses the start"),
        ({"start_velocity": [1e-5, 0]}, "velocity misses the start"),
        ({"start_acceleration": [1e-5, 0]}, "acceleration misses the start"),
        ({"goal": [4, 3 + 1e-6]}, "misses the goal"),
        ({"start": [0, 0, 0]}, "the plan is 2-D"),
        ({"limits": Limits(jerk=1e-14)}, "jerk is far past its limit"),
        ({"workspace": Box([-1, -1], [4 - 1e-6, 5])}, "crosses the workspace's edge"),
        ({"radius": 1 + 1e-6}, "of the workspace's edge at 0 s"),
        # These last for well under a microsecond.
        ({"obstacles": [Box([2, -1], [2 + 1e-6, 1])]}, "crosses obstacles[0] at 0.5 s"),
        ({"obstacles": [Ellipsoid([2, 0], 1e-6)]}, "crosses obstacles[0] at 0.5 s"),
        ({"free": [Box([0, 0], [2, 1]), Box([2 + 1e-6, 0], [4, 3])]}, "free regions at 0.5 s"),
        (
            {"task": "true & G !A", "regions": {"A": Box([2, -1], [2 + 1e-6, 1])}},
            "the task is missed by 5",
        ),
    ],
)
def test_each_fault_is_found(changes, fault):
    assert faults() == ""
    assert fault in faults(**changes)


@pytest.mark.parametrize(
    ("index", "change", "fault"),
    [
        ((1, 0, 0), 1e-6, "position jumps"),
        ((1, 1, 0), 1e-5, "velocity jumps"),
        ((1, 2, 0), 1e-6, "acceleration jumps"),
        ((1, 4, 0), 1e-5, "velocity misses rest"),
        ((1, 3, 0), 1e-6, "acceleration misses rest"),
        ((1, 3, 0), nan, "not finite"),
    ],
)
def test_a_moved_control_point_is_found(index, change, fault):
    points = FLIGHT.control_points.copy()
    points[index] += change
    assert fault in faults(Trajectory(points, FLIGHT.durations))


@pytest.mark.parametrize("duration", [0, -1, 1e-20, inf, nan])
def test_durations_must_be_positive_and_finite(duration):
    assert faults(Trajectory(FLIGHT.control_points, [1, duration]), horizon=None)


@pytest.mark.parametrize("name", PEAKS)
@pytest.mark.parametrize("axes", [1.0, np.ones(2)])
def test_limits_bound_the_curve_and_not_its_control_points(name, axes):
    assert faults(limits=Limits(**{name: axes * PEAKS[name]})) == ""
    assert f"{name} passes" in faults(limits=Limits(**{name: axes * PEAKS[name] * (1 - 3e-7)}))


def test_a_norm_limit_is_tighter_than_the_same_limit_on_each_axis():
    diagonal = legs([0, 0], [4, 3])
    assert faults(diagonal, limits=Limits(velocity=[7.5, 7.5])) == ""
    assert "velocity passes" in faults(diagonal, limits=Limits(velocity=7.5))


@pytest.mark.parametrize("shift", [0.0, 5e6])
def test_resting_on_and_sliding_along_boundaries_is_certified(shift):
    a, b, c, d = np.array([[0, 0], [0.7, 2.1], [3, 2.1], [3, 0]]) + shift
    wedge = Polytope.from_vertices([a, b, [a[0], b[1]]])
    scenario = Scenario(
        task="G !Wedge & F Wedge",
        start=a,
        regions={"Wedge": wedge},
        free=[Box(a, b), Box([b[0], a[1]], c)],  # they share only a face
        obstacles=[wedge, Ellipsoid(d + np.array([1, 0]), 1), Box(b, c + 1)],
    )
    certificate = certify(scenario, legs(a, a, b, c, d, d))
    assert certificate.faults == ()
    assert certificate.visits == ()


@pytest.mark.parametrize("seed", range(60))
def test_clearance_agrees_with_dense_sampling(seed):
    rng, dimension = np.random.default_rng(seed), 2 + seed % 2
    points = rng.uniform(-1, 1, (1, 10, dimension))
    points[0, :3], points[0, -3:] = points[0, 0], points[0, -1]
    trajectory = Trajectory(points, [1])
    track = trajectory(np.linspace(0, 1, 20_001))
    corner = rng.uniform(1, 1.5, dimension)
    obstacle = [
        Box(corner, corner + 1),
        Ellipsoid(corner + 1, rng.uniform(0.3, 1, dimension)),
        Polytope.from_vertices(corner + rng.random((8, dimension))),
    ][seed % 3]
    clearance = distances(obstacle, track).min()
    world = {
        "start": track[0],
        "goal": None,
        "workspace": Ellipsoid(0 * corner, 100),
        "obstacles": [Box(corner + 50, corner + 51), obstacle],
    }
    assert faults(trajectory, **world, radius=clearance - 2e-4) == ""
    assert "obstacles[1]" in faults(trajectory, **world, radius=clearance + 1e-6)


def test_visits_are_listed_in_order_and_unmet_parts_are_named():
    regions = {"Top": Box([3, 1.5], [5, 4]), "Home": Box([-1, -1], [2, 1])}
    scenario = replace(ROOM, regions=regions, task="F Top & G[0,1] Home & Home")
    certificate = certify(scenario, FLIGHT)
    assert certificate.faults == ("the task is missed by 2 m: G[0,1] Home",)
    assert [(v.region, v.enter, v.leave) for v in certificate.visits] == [
        ("Home", 0, pytest.approx(0.5)),
        ("Top", pytest.approx(1.5), inf),
    ]
