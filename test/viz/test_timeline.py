import math

import pytest

from stl_admm_planner import Box, Plan, Scenario, Trajectory, Visit
from stl_admm_planner.viz.timeline import timeline


def row_a(task):
    scenario = Scenario(task=task, start=(0, 0), regions=dict.fromkeys("AB", Box([0, 0], [1, 1])))
    visits = (Visit("B", 3, 4), Visit("A", 8, math.inf))
    plan = Plan(status="success", trajectory=Trajectory([[[0, 0], [1, 1]]], [10]), visits=visits)
    return timeline(scenario, plan)[0][0]


@pytest.mark.parametrize(
    ("task", "role", "windows", "bans"),
    [
        ("F[1,6] G[0,2] A", "target", [(1, 8)], []),
        ("F A", "target", [(0, 10)], []),
        ("!F[2,5] A", "keep-out", [], [(2, 5)]),
        ("!A U[0,9] B", "keep-out", [], [(0, 3)]),
        ("!A U[3.5,9] B", "keep-out", [], [(0, 3.5)]),
        ("(!A U B) & F[0,9] A", "both", [(0, 9)], [(0, 3)]),
        ("G (A -> F[0,2] B)", "other", [], []),
        ("G (A -> speed <= 1)", "other", [], []),
        ("G (A -> x <= 1)", "other", [], []),
        ("G (!A & speed <= 1)", "keep-out", [], [(0, 10)]),
        ("F A xor F[0,1] B", "target", [(0, 10)], []),
        ("G[0,5] !A | F B", "keep-out", [], [(0, 5)]),
        ("F B", "other", [], []),
    ],
)
def test_the_task_gives_each_region_its_role_and_windows(task, role, windows, bans):
    row = row_a(task)
    assert (row.role, row.windows, row.bans) == (role, windows, bans)


def test_the_last_stay_runs_on_through_a_window_after_the_plan():
    row = row_a("F[20,30] A")
    assert (row.windows, row.stays) == ([(20, 30)], [(8, 30)])
