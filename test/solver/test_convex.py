"""The cvxpy problem, and the kernels held to it."""

from dataclasses import replace

import numpy as np
import pytest

from stl_admm_planner import (
    Box,
    ConvexProblem,
    InputError,
    Limits,
    PlannerError,
    Scenario,
    SplitLimit,
    certify,
    load_plan,
    load_scenario,
    plan,
    save_plan,
)
from stl_admm_planner.geometry.shapes import Ellipsoid

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")

HALL = Scenario(
    task="F (A & speed <= 0.5) & F B",
    start=(1, 1, 1),
    start_velocity=(0.5, 0, 0),
    workspace=Box((0, 0, 0), (10, 10, 5)),
    regions={"A": Ellipsoid((5, 2, 3), 0.8), "B": Box((8, 8, 0), (9, 9, 1))},
    limits=Limits(
        velocity=SplitLimit(horizontal=2, up=1, down=0.5), acceleration=(2, 2, 1), jerk=6
    ),
)


@pytest.mark.parametrize("mode", ["none", "spatial", "temporal"])
@pytest.mark.parametrize("name", ["stlcg", "deliver", None])
def test_the_kernels_reach_the_optimum_of_the_stated_problem(examples, name, mode):
    scenario = load_scenario(examples / f"{name}.yaml") if name else HALL
    found = plan(scenario, robustness=mode)
    convex = ConvexProblem(found)
    trajectory = convex.solve()
    assert convex.cost.value == pytest.approx(found.cost, rel=2e-3)
    assert convex.cost.value <= found.cost * (1 + 1e-5)
    assert not certify(scenario, trajectory).faults


def test_a_user_adds_a_constraint_and_a_cost():
    scenario = replace(HALL, task="F B", start_velocity=None)
    convex = ConvexProblem(plan(scenario), stretch=1.6)
    middle = convex.durations.sum() / 2
    trajectory = convex.solve(convex.at(middle, 1)[2], [convex.at(middle)[2] == 1.5])
    assert trajectory(middle)[2] == pytest.approx(1.5, abs=1e-6)
    assert trajectory(middle, 1) == pytest.approx(convex.at(middle, 1).value)
    assert not certify(scenario, trajectory).faults
    with pytest.raises(PlannerError, match="infeasible"):
        convex.solve(constraints=[convex.at(0.1) == np.array([9, 1, 1])])


def test_a_plan_from_a_file_is_refused(tmp_path):
    save_plan(plan(HALL), tmp_path / "plan.json")
    with pytest.raises(InputError, match="straight from the planner"):
        ConvexProblem(load_plan(tmp_path / "plan.json"))
