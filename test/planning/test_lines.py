"""Plans from a straight line, where ADMM finds the route in a graph that is grown for it."""

from dataclasses import replace

import numpy as np
import pytest
from certified import planned

from stl_admm_planner import Box, InputError, Limits, Options, Scenario, load_scenario, plan
from stl_admm_planner.generators.missions import random_mission
from stl_admm_planner.planning import routes
from stl_admm_planner.planning.lines import Line

LINE = Options(init="line")
ROOM = Scenario(
    task="F[0,20] A & F[0,20] B",
    start=(0.5, 4),
    regions={"A": Box((1, 1), (2, 2)), "B": Box((7, 1), (8, 2)), "C": Box((4, 6), (5, 7))},
    workspace=Box((0, 0), (10, 8)),
    obstacles=[Box((4, 0), (5, 4))],
    limits=Limits(velocity=2, acceleration=3),
)


@pytest.mark.parametrize("seed", range(6))
def test_random_missions_are_solved_without_the_route_search(seed, monkeypatch):
    planned(ROOM)  # warming up does search
    monkeypatch.setattr(routes, "find_route", None)
    planned(random_mission(seed), LINE)


@pytest.mark.parametrize("mode", ["spatial", "temporal"])
@pytest.mark.parametrize("seed", [2, 15, 19, 40])
def test_it_is_about_as_robust_as_the_default(seed, mode):
    scenario = replace(random_mission(seed), robustness=mode)
    line, usual = (getattr(planned(scenario, o), f"{mode}_robustness") for o in (LINE, Options()))
    assert line >= 0.95 * usual


def test_only_a_small_part_of_a_large_product_is_built(monkeypatch):
    regions = {f"T{i}": Box((i, 0), (i + 0.5, 1)) for i in range(12)}
    task = " & ".join(f"F {name}" for name in regions)
    scenario = Scenario(task=task, start=(0, 2), regions=regions, workspace=Box((0, 0), (12, 3)))
    graphs, build = [], Line.graph
    monkeypatch.setattr(Line, "graph", lambda *given: graphs.append(build(*given)) or graphs[-1])
    assert {visit.region for visit in planned(scenario, LINE).visits} == set(regions)
    assert max(graph.layer.state_of.max() for graph in graphs) < 200  # of 3 ** 12


def test_deadlines_choose_the_order_of_visits():
    visits = planned(replace(ROOM, task="F[12,30] A & F[0,7] B"), LINE).visits
    assert [visit.region for visit in visits] == ["B", "A"]


def test_a_keep_out_that_begins_soon_does_not_cap_the_temporal_robustness():
    scenario = replace(ROOM, task="F[0,20] A & G[1,3] !C", robustness="temporal")
    assert planned(scenario, LINE).temporal_robustness > 5


def test_it_stops_when_both_residuals_are_within_their_tolerances():
    iterations = []
    for tolerance in (3e-2, 1e-3):
        options = replace(LINE, primal_tolerance=tolerance / 10, dual_tolerance=tolerance)
        last = planned(ROOM, options).history[-1]
        assert last.residual <= options.primal_tolerance
        assert last.dual_residual <= options.dual_tolerance
        iterations.append(last.iteration)
    assert iterations[0] < iterations[1]


@pytest.mark.parametrize("most", [1, 35])
def test_it_stops_at_the_most_iterations(most):
    options = replace(LINE, primal_tolerance=1e-12, max_iterations=most)
    assert planned(ROOM, options).history[-1].iteration == most


def test_the_history_runs_from_the_line_to_near_the_plan():
    result = planned(ROOM, LINE)
    first, *_, last = result.history
    points = first.trajectory.control_points.reshape(-1, 2)
    assert np.linalg.matrix_rank(points - points[0], tol=1e-9) == 1
    assert first.iteration == 0 and result.history[1].path_changes > 0
    assert last.cost == pytest.approx(result.cost, rel=0.1)
    assert planned(ROOM).history == ()


def test_a_given_number_of_segments_is_kept():
    assert len(planned(ROOM, replace(LINE, segments=16)).trajectory.durations) == 16


@pytest.mark.parametrize("field", ["primal_tolerance", "dual_tolerance", "max_iterations"])
@pytest.mark.parametrize("value", [0, -1, float("nan"), "1"])
def test_a_bad_stopping_rule_is_refused(examples, field, value):
    with pytest.raises(InputError, match=field):
        plan(load_scenario(examples / "stlcg.yaml"), replace(LINE, **{field: value}))
