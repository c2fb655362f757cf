"""Whole plans, through the public API. Each is certified again from the scenario alone."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from certified import planned

from stl_admm_planner import (
    Box,
    Ellipsoid,
    Limits,
    Options,
    Polytope,
    Scenario,
    Weights,
    load_scenario,
    plan,
)
from stl_admm_planner.generators.maze import maze_scenario
from stl_admm_planner.generators.missions import random_mission
from stl_admm_planner.maps.cover import cover_of
from stl_admm_planner.planning import attempt
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.compiled_task import compile_task
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.objective import Objective
from stl_admm_planner.planning.routes import Router
from stl_admm_planner.solver.admm.settings import FROM_ROUTE
from stl_admm_planner.solver.polish.interior_point import polish
from stl_admm_planner.validation import validate

# The best spatial robustness, a temporal robustness to reach, and a duration to stay under.
FIGURES = {
    "stlcg": (0.2, 4.7, 12.5),
    "puzzle": (0.5, 6.3, 20),
    "rover": (0.7, 9.4, 14.5),
    "either-or": (0.5, 16.7, 32),
    "deliver": (0.5, 3.2, 20.5),
}
ROOM = Scenario(
    task="F[0,20] A",
    start=(1, 1),
    workspace=Box((0, 0), (10, 10)),
    obstacles=[Box((4, 0), (5, 6))],
    regions={
        "Home": Box((0, 0), (2, 2)),
        "A": Box((8, 1), (9, 2)),
        "B": Box((1, 8), (2, 9)),
        "West": Box((0, 0), (3, 10)),
        "East": Box((3, 0), (10, 10)),
        "Ball": Ellipsoid((7, 8), 1),
        "Wedge": Polytope.from_vertices([(6, 3), (9, 4), (6, 5)]),
    },
    horizon=40,
    limits=Limits(velocity=2, acceleration=3),
)


def visited(result):
    return [visit.region for visit in result.visits]


@pytest.mark.parametrize("name", FIGURES)
def test_published_benchmarks_reach_their_figures(examples, name):
    scenario, (spatial, temporal, duration) = (
        load_scenario(examples / f"{name}.yaml"),
        FIGURES[name],
    )
    plain = planned(scenario)
    assert plain.trajectory.duration <= duration
    assert plain.spatial_robustness > 0
    assert spatial - 0.005 <= planned(scenario, robustness="spatial").spatial_robustness <= spatial
    assert planned(scenario, robustness="temporal").temporal_robustness >= temporal


@pytest.mark.parametrize("init", ["search", "line"])
@pytest.mark.parametrize(("mode", "end"), [("none", "N"), ("spatial", "S"), ("temporal", "T")])
def test_each_robustness_makes_its_own_choice(examples, mode, end, init):
    scenario = load_scenario(examples / "robust-choice.yaml")
    assert visited(planned(scenario, Options(init=init), robustness=mode))[-1] == end


def test_a_small_robustness_weight_prefers_the_short_plan(examples):
    scenario = load_scenario(examples / "robust-choice.yaml")
    result = planned(scenario, Options(robustness_weight=0.01), robustness="temporal")
    assert visited(result) == ["N"]


def test_keys_come_before_their_doors_without_limits_or_deadlines(examples):
    order = visited(planned(load_scenario(examples / "door-puzzle-untimed.yaml")))
    assert all(order.index(f"K{i}") < order.index(f"D{i}") for i in range(1, 6))


def test_admm_finds_the_route_from_a_straight_line(examples):
    for scenario in (
        load_scenario(examples / "stlcg.yaml"),
        *map(maze_scenario, [5] * 5, range(5)),
    ):
        assert planned(scenario, Options(init="line")).cost < 1.3 * planned(scenario).cost


@pytest.mark.parametrize("seed", range(3))
def test_the_path_does_not_chatter_in_a_long_maze(seed):
    assert planned(maze_scenario(20, seed)).iterations <= 2 * FROM_ROUTE.iterations


@pytest.mark.parametrize(("mode", "seed"), [("temporal", 147), ("temporal", 151), ("spatial", 121)])
def test_the_path_search_loses_no_robustness(mode, seed, monkeypatch):
    searched = planned(random_mission(seed), robustness=mode)
    monkeypatch.setattr(attempt, "FROM_ROUTE", replace(attempt.FROM_ROUTE, searches=0))
    fixed = planned(random_mission(seed), robustness=mode)
    assert getattr(searched, f"{mode}_robustness") > 0.995 * getattr(fixed, f"{mode}_robustness")


@pytest.mark.parametrize("first", range(0, 200, 20))
def test_random_feasible_missions_are_planned(first):
    for seed in range(first, first + 20):
        planned(random_mission(seed))


@pytest.mark.parametrize("mode", ["none", "spatial", "temporal"])
@pytest.mark.parametrize(
    "task",
    [
        "true",
        "F Home",
        "G[0,5] Home & F[0,20] A",
        "G[15,18] B & G F Home",
        "F[12,12] A",
        "F[60,70] G[0,5] A",
        "F A & G[45,50] !B & G[55,60] East",
        "F B -> F[0,3] A",
        "West U[3,9] B",
        "West U East",
        "F[0,20] (A | Ball) & G !Wedge",
        "F[0,20] G[0,2] Wedge & (!Ball U A)",
        "G (West | East) & F A",
        "(F A & F B & F Ball) | (F[0,1] A & F Wedge & G West)",
    ],
)
def test_tasks(task, mode):
    result = planned(ROOM, task=task, robustness=mode)
    assert result.spatial_robustness > 0 or "West U East" in task or "West | East" in task


@pytest.mark.parametrize("scale", [1e-2, 1e3])
def test_the_plan_does_not_depend_on_the_unit_of_length(scale):
    def scaled(box):
        return Box(box.min * scale, box.max * scale)

    result = planned(
        ROOM,
        start=(scale, scale),
        workspace=scaled(ROOM.workspace),
        obstacles=[scaled(box) for box in ROOM.obstacles],
        regions={"A": scaled(ROOM.regions["A"])},
        limits=Limits(velocity=2 * scale, acceleration=3 * scale),
    )
    assert result.trajectory.duration == pytest.approx(planned(ROOM).trajectory.duration, rel=0.01)


def test_free_boxes_that_share_only_a_face_join():
    free = [Box((0, 0), (3, 2)), Box((3, 1), (8, 3)), Box((8, 0), (10, 2))]
    assert visited(planned(ROOM, workspace=None, obstacles=(), free=free))[-1] == "A"


@pytest.mark.parametrize("limits", [Limits(jerk=2), Limits(velocity=(2, 1), jerk=(3, 3)), Limits()])
@pytest.mark.parametrize("degree", [5, 7])
def test_degrees_and_limits(degree, limits):
    trajectory = planned(ROOM, Options(degree=degree), limits=limits, goal=(9, 9)).trajectory
    assert trajectory.degree == degree
    knots = trajectory.knot_times[1:-1]
    highest = (degree - 1) // 2
    assert trajectory(knots - 1e-9, highest) == pytest.approx(trajectory(knots, highest), abs=1e-4)


@pytest.mark.parametrize("segments", [5, 9, 30])
def test_the_number_of_segments_can_be_set(segments):
    assert len(planned(ROOM, Options(segments=segments)).trajectory.durations) == segments


def test_too_few_segments_say_so():
    result = plan(ROOM, Options(segments=1))
    assert result.status == "not_found"
    assert "segments" in result.message


def test_the_cost_is_the_weighted_integral():
    weights = Weights(time=2, velocity=0.3, acceleration=4, jerk=0.5)
    result = planned(ROOM, Options(weights=weights))
    times = np.linspace(0, result.trajectory.duration, 200_001)
    squares = [(result.trajectory(times, order) ** 2).sum(axis=1).mean() for order in (1, 2, 3)]
    assert result.cost == pytest.approx(times[-1] * (2 + np.dot([0.3, 4, 0.5], squares)), rel=1e-3)
    assert result.trajectory.duration > planned(ROOM).trajectory.duration


def test_the_same_input_gives_the_same_plan(examples):
    first, second = (plan(examples / "rover.yaml", robustness="temporal") for _ in range(2))
    assert np.array_equal(first.trajectory.control_points, second.trajectory.control_points)


def test_an_until_may_end_on_the_boundary_that_it_avoids():
    assert planned(ROOM, task="!A U[15,20] A").spatial_robustness == pytest.approx(0, abs=1e-6)


def test_no_route_slips_between_a_door_and_its_wall():
    regions = {**ROOM.regions, "Door": Box((4, 6), (5, 10))}
    scenario = replace(ROOM, regions=regions, task="(!Door U A)")
    mission = Mission(
        scenario, compile_task(validate(scenario), scenario), cover_of(scenario), Options()
    )
    assert not any(Router(mission, Objective(), Budget(60)).rounds())


def test_a_crowded_roadmap_is_joined_through_hubs(monkeypatch, examples):
    direct = plan(examples / "rover.yaml")
    monkeypatch.setattr("stl_admm_planner.search.roadmap._DENSE", 0)
    monkeypatch.setattr("stl_admm_planner.search.roadmap._HUBS", 2)
    assert plan(examples / "rover.yaml").cost < 1.3 * direct.cost


def test_a_diagonal_gap_is_found_with_a_radius():
    obstacles = [Box((0, 5.5), (4.5, 10)), Box((5.5, 0), (10, 4.5))]
    planned(ROOM, task="F Ball", obstacles=obstacles, radius=0.6)


@pytest.mark.parametrize("task", ["F[0,2] A", "F A & G !A", "G F A & G F B", "!true"])
def test_an_impossible_task_gives_no_trajectory(task):
    result = plan(replace(ROOM, task=task))
    assert result.status in ("not_found", "infeasible")
    assert result.trajectory is None


def test_cancelling_and_running_out_of_time():
    cancel = threading.Event()
    result = plan(ROOM, progress=lambda report: report.iteration and cancel.set(), cancel=cancel)
    assert (result.status, result.trajectory) == ("cancelled", None)
    assert plan(ROOM, Options(time_limit=1e-9)).status == "timeout"


def test_the_best_plan_so_far_is_returned_at_the_time_limit(examples, monkeypatch):
    clock, phases = [0.0], []
    monkeypatch.setattr("stl_admm_planner.planning.budget.time.perf_counter", lambda: clock[0])

    def progress(report):
        phases.append(report.phase)
        clock[0] += 100 * (report.phase == "certify")

    options = Options(robustness_weight=5.0)  # compares several routes
    result = plan(examples / "robust-choice.yaml", options, robustness="spatial", progress=progress)
    assert result.status == "success"
    assert phases.count("certify") == 1
    assert phases[-1] != "certify"


def test_a_trajectory_that_fails_its_certificate_is_never_returned(monkeypatch):
    plan(ROOM)

    def rushed(*arguments):
        curve = polish(*arguments)
        return curve._replace(durations=curve.durations * 0.9)

    monkeypatch.setattr("stl_admm_planner.planning.attempt.polish", rushed)
    assert plan(ROOM).status == "not_found"
