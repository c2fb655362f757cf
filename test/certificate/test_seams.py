"""Things that touch leave no gap between them, whatever they are."""

from dataclasses import replace

import numpy as np
import pytest

from stl_admm_planner import (
    Box,
    Ellipsoid,
    GridMap,
    Polytope,
    RegionMap,
    Scenario,
    Trajectory,
    certify,
    plan,
)

FLIGHT = Trajectory([[(1, 5)] * 3 + [(9, 5)] * 3], [10])  # past x = 4 to 5, from 4.3 s to 5 s
ROOM = Scenario(task="true", start=(1, 5), goal=(9, 5), workspace=Box((0, 0), (10, 10)), horizon=60)
BELOW = Box((4, 0), (5, 5))
ABOVE = {
    "box": Box((4, 5), (5, 10)),
    "corner": Box((5, 5), (6, 10)),
    "tip": Polytope.from_vertices([(4.5, 5), (4, 11), (5, 11)]),
    "ball": Ellipsoid((4.5, 8), 3),
}
BLOCKED = np.zeros((10, 10), bool)
BLOCKED[:5, 4] = True
FLOORS = {
    "obstacle": {"obstacles": [BELOW]},
    "workspace": {"workspace": Box((0, 5), (10, 10))},
    "free": {"free": [Box((0, 5), (5, 10)), Box((5, 5), (10, 10))]},
    "cover": {"map": RegionMap(regions=(Box((0, 5), (10, 10)),), radius=0.0)},
    "grid": {"map": GridMap(blocked=BLOCKED, resolution=1.0)},
    "keep-out": {"regions": {"Floor": BELOW}, "task": "G !Floor"},
}


def squeezed(floor, roof, role):
    scenario = replace(ROOM, **FLOORS[floor])
    if role == "obstacle":
        return replace(scenario, obstacles=[*scenario.obstacles, roof])
    regions = {**scenario.regions, "Door": roof}
    return replace(scenario, regions=regions, task=f"{scenario.task} & G !Door")


@pytest.mark.parametrize("role", ["obstacle", "keep-out"])
@pytest.mark.parametrize("roof", ABOVE)
@pytest.mark.parametrize("floor", FLOORS)
def test_no_flight_passes_between_two_things_that_touch(floor, roof, role):
    assert not certify(replace(ROOM, **FLOORS[floor]), FLIGHT).faults
    scenario = squeezed(floor, ABOVE[roof], role)
    (fault,) = certify(scenario, FLIGHT).faults
    assert "slips between" in fault
    assert plan(scenario).status in ("infeasible", "not_found")


@pytest.mark.parametrize("role", ["obstacle", "keep-out"])
@pytest.mark.parametrize("floor", FLOORS)
def test_a_hair_between_them_is_a_gap(floor, role):
    assert not certify(squeezed(floor, Box((4, 5 + 1e-5), (5, 10)), role), FLIGHT).faults


def test_a_flight_may_touch_one_wall_on_its_left_and_then_one_on_its_right():
    assert not certify(replace(ROOM, obstacles=[BELOW, Box((6, 5), (7, 10))]), FLIGHT).faults


@pytest.mark.parametrize(
    ("task", "temporal"),
    [
        ("G[0,2] !Door", 2.33),
        ("G[8,20] !Door", 3.0),
        ("G !Door | G !Far", 60),
        ("G[4,6] !Door", None),
    ],
)
def test_a_door_makes_a_seam_only_while_it_is_closed(task, temporal):
    regions = {"Door": ABOVE["box"], "Far": Box((0, 0), (1, 1))}
    found = certify(replace(ROOM, task=task, regions=regions, obstacles=[BELOW]), FLIGHT)
    assert bool(found.faults) == (temporal is None)
    assert temporal is None or found.temporal == pytest.approx(temporal, abs=0.01)


def test_each_seam_uses_up_one_side_of_a_choice():
    regions = {"A": ABOVE["box"], "B": Box((6, 5), (7, 10))}
    scenario = replace(ROOM, task="G !A | G !B", regions=regions, obstacles=[BELOW])
    assert not certify(scenario, FLIGHT).faults
    assert certify(replace(scenario, obstacles=[Box((4, 0), (7, 5))]), FLIGHT).faults


def test_a_seam_in_space_far_from_the_origin():
    shift = np.array([5e5, 5e6, 0])
    walls = [
        Box(shift + low, shift + high)
        for low, high in [((4, 0, 0), (5, 5, 3)), ((4, 5, 0), (5, 10, 3))]
    ]
    ends = shift + np.array([(1, 5, 1), (9, 5, 1)])
    hall = Scenario(task="true", start=ends[0], workspace=Box(shift, shift + np.array([10, 10, 3])))
    flight = Trajectory([ends.repeat(3, axis=0)], [10])
    assert not certify(replace(hall, obstacles=walls[:1]), flight).faults
    assert certify(replace(hall, obstacles=walls), flight).faults
