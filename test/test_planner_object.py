"""A Planner covers its map once, and shares nothing with another."""

import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from stl_admm_planner import Box, GridMap, InputError, Limits, Planner, Scenario, plan
from stl_admm_planner.maps import map_cover

MISSION = Scenario(
    task="F A",
    start=(1, 1),
    regions={"A": Box((8, 1), (9, 2)), "B": Box((8, 8), (9, 9))},
    radius=0.2,
    limits=Limits(velocity=2, acceleration=3),
)


def walled(height):
    blocked = np.zeros((40, 40), bool)
    blocked[:height, 20] = True
    return GridMap(blocked=blocked, resolution=0.25)


@pytest.fixture
def surveys(monkeypatch):
    plan(replace(MISSION, map=walled(5)))  # warming up covers a grid too
    made, survey = [], map_cover.survey_grid
    monkeypatch.setattr(map_cover, "survey_grid", lambda *given: made.append(1) or survey(*given))
    return made


def test_each_planner_covers_its_map_once(surveys):
    grid = walled(30)
    for count, planner in enumerate([Planner(grid), Planner(grid)], 1):
        for task in ("F A", "F B"):
            assert planner.plan(replace(MISSION, task=task)).visits[-1].region == task[-1]
        assert len(surveys) == count


def test_plan_keeps_a_cover_for_as_long_as_its_map_lives(surveys):
    mission = replace(MISSION, map=walled(30))
    assert plan(mission).cost == plan(mission).cost
    assert len(surveys) == 1


def test_planners_on_threads_give_what_each_gives_alone():
    def flight(height):
        return Planner(walled(height)).plan(MISSION).trajectory.control_points

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(flight, [10, 20, 30, 35]))
    assert all(map(np.array_equal, together, map(flight, [10, 20, 30, 35])))


def test_a_mission_on_another_map_is_refused():
    with pytest.raises(InputError, match=r"^map: is not this planner's"):
        Planner(walled(10)).plan(replace(MISSION, map=walled(10)))


def test_each_attempt_is_logged_with_its_route_and_its_end(caplog):
    with caplog.at_level(logging.INFO, "stl_admm_planner"):
        Planner(walled(10)).plan(MISSION)
        Planner(walled(10)).plan(replace(MISSION, task="F[0,9] A", limits=Limits(jerk=0.01)))
    for words in ("attempt 1,", "in A", "ADMM: iteration 10", "certified:", "no route for"):
        assert words in caplog.text
