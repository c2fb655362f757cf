"""A Planner continues a mission along its last corridor, but never at the plan's expense."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.cases import MODES, example
from stl_admm_planner import Box, GridMap, Limits, Options, Planner, Scenario, certify, plan
from stl_admm_planner.generators.mixed import mixed_mission
from stl_admm_planner.scenario import starting_at

WALL = Box((4, 0), (5, 7))
HOP = Scenario(
    task="F[0,40] Dock",
    start=(1, 1),
    workspace=Box((0, 0), (10, 10)),
    obstacles=[WALL],
    regions={"Dock": Box((8, 0.5), (9, 1.5))},
    radius=0.2,
    limits=Limits(velocity=2, acceleration=3),
)


def later(scenario, flight, time, off=0.0):
    state = np.array([flight(time, order) for order in range(3)])
    state[0] += off
    flown = flight.before(time)
    return starting_at(
        scenario, state, flown if scenario.flown is None else scenario.flown.then(flown)
    )


def searched(found):
    assert found.status == "success", found.message
    return "search" in found.timing


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", ["rover", "deliver"])
def test_it_is_resumed_again_and_again_and_loses_nothing(name, mode):
    planner, scenario = Planner(), example(name, mode)
    first = found = planner.plan(scenario)
    searches = 0
    while found.trajectory.duration > 1:
        scenario = later(scenario, found.trajectory, 0.7)
        searches += searched(found := planner.plan(scenario))
        assert not certify(scenario, found.trajectory).faults
    assert searches <= 1
    if mode == "none":
        assert scenario.elapsed + found.trajectory.duration < 1.01 * first.trajectory.duration
    else:
        assert getattr(found, f"{mode}_robustness") > 0.99 * getattr(first, f"{mode}_robustness")


@pytest.mark.parametrize("seed", range(12))
def test_a_mixed_mission_is_continued_from_just_off_its_plan(seed):
    planner, (scenario, _) = Planner(), mixed_mission(seed)
    flight = planner.plan(scenario).trajectory
    scenario = later(scenario, flight, 0.4 * flight.duration, off=1e-5)
    assert not certify(scenario, planner.plan(scenario).trajectory).faults


@pytest.mark.parametrize(
    ("change", "is_searched"),
    [
        ({"obstacles": [Box((4, 0), (5, 7)), Box((0, 9), (1, 10))]}, False),
        ({"obstacles": [WALL, Box((4, 6), (5, 8.5))]}, True),
        ({"obstacles": []}, True),
        ({"regions": {"Dock": Box((7, 0.5), (9.5, 9))}}, True),
        ({"task": "true"}, True),
        ({"limits": Limits(velocity=4, acceleration=3)}, True),
        ({"radius": 0.1}, True),
    ],
)
def test_only_a_wall_out_of_the_way_spares_the_search(change, is_searched):
    planner = Planner()
    scenario = replace(later(HOP, planner.plan(HOP).trajectory, 1.0), **change)
    found = planner.plan(scenario)
    assert searched(found) == is_searched
    assert found.cost < 1.02 * plan(scenario).cost


def test_other_options_or_a_robot_far_off_are_searched_anew():
    planner = Planner()
    scenario = later(HOP, flight := planner.plan(HOP).trajectory, 1.0)
    assert planner.plan(scenario, Options(degree=7)).trajectory.degree == 7
    planner.plan(HOP)
    assert searched(planner.plan(replace(later(HOP, flight, 1.0), start_velocity=(0, -1))))


def test_a_start_that_grazes_one_region_does_not_narrow_the_visit_to_the_next():
    regions = {**HOP.regions, "Zone": Box((0, 2), (3.5, 10))}
    planner, hop = Planner(), replace(HOP, task="F Dock & G !Zone", regions=regions, obstacles=())
    hop = replace(hop, start=(1, 1.95))
    first = planner.plan(hop).trajectory
    scenario = later(hop, first, 0.05, off=np.array([0, 1.999 - first(0.05)[1]]))
    flight = planner.plan(scenario).trajectory
    assert regions["Dock"].depth(flight(flight.duration)) > 0.025


def test_a_door_that_opens_in_a_grid_is_taken():
    blocked = np.zeros((100, 100), bool)
    blocked[:70, 40:50] = True
    planner, hop = Planner(GridMap(blocked=blocked, resolution=0.1)), replace(HOP, obstacles=())
    scenario = later(hop, planner.plan(hop).trajectory, 0.3)
    blocked[95, 5] = True
    planner.update_map(GridMap(blocked=blocked, resolution=0.1))
    assert not searched(round_about := planner.plan(scenario))
    blocked[5:20] = False
    planner.update_map(GridMap(blocked=blocked, resolution=0.1))
    assert planner.plan(scenario).trajectory.duration < 0.7 * round_about.trajectory.duration
