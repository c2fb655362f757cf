"""Tasks past the flat fragment: sequences, patrols, responses and their combinations."""

from dataclasses import replace

import pytest
from certified import planned

from stl_admm_planner import Box, InputError, Limits, Scenario, certify, plan
from stl_admm_planner.generators.nested import nested_mission

ROOM = Scenario(
    task="true",
    start=(5, 1),
    workspace=Box((0, 0), (10, 10)),
    obstacles=[Box((4, 4), (6, 6))],
    regions={
        "A": Box((1, 1), (3, 3)),
        "B": Box((7, 1), (9, 3)),
        "C": Box((7, 7), (9, 9)),
        "D": Box((1, 7), (3, 9)),
    },
    horizon=90,
    limits=Limits(velocity=2, acceleration=3),
)


@pytest.mark.parametrize("mode", ["none", "spatial", "temporal"])
@pytest.mark.parametrize(
    "task",
    [
        "F[0,10] (A & F[2,8] (B & F G[0,2] C))",
        "F (A & F (B & F (C & F (D & F (A & F B)))))",
        "F[0,30] (A & F[0,4] B) & G[0,20] !B",
        "G[0,60] F[0,20] A & F[30,50] C",
        "G[0,60] F[0,20] A & G[0,60] F[0,15] C",
        "G[0,60] F[0,20] A & G[0,60] F[0,20] B",
        "G[0,40] F[0,25] A & G[0,40] F[0,25] B & G[0,40] F[0,25] C",
        "G[0,50] F[0,20] A & G[0,50] F[0,25] B & G[0,40] F[0,18] G[0,1] D",
        "F C & F D & G[0,30] ((C | D) -> F[0,6] (A | B))",
        "F C & !F[0,30] (C & G[0,6] !(A | B))",
        "F[0,15] (G[0,5] A | G[0,5] C) & F[20,30] D",
        "G[5,25] (A | F[0,6] C) & F[10,20] A",
        "(F[0,12] A) U[20,30] G[0,3] C",
        "!(!A U[0,20] B) & F[0,20] B",
        "!(F[0,9] A U B) & F[0,9] A & G F B",
    ],
)
def test_nested_tasks_are_planned_with_a_margin(task, mode):
    result = planned(ROOM, task=task, robustness=mode)
    assert result.spatial_robustness > (0.4 if mode == "spatial" else 0)
    assert result.temporal_robustness > (1 if mode == "temporal" else 0)


def test_random_nested_tasks_that_have_a_plan_get_one():
    planned = 0
    for seed in range(150):
        scenario, witness = nested_mission(seed)
        assert not certify(scenario, witness).faults
        result = plan(scenario)
        assert result.status != "infeasible", scenario.task
        if result.trajectory is not None:
            assert not certify(scenario, result.trajectory).faults
            planned += 1
    assert planned >= 0.98 * 150


def test_a_part_that_is_too_large_is_named():
    large = "!(" + " U[1,2] ".join("AB" * 5) + ")"
    with pytest.raises(InputError, match="temporal operators") as refusal:
        plan(replace(ROOM, task=f"G !D & {large}"))
    assert "A U[1,2]" in str(refusal.value)
    assert "G !D" not in str(refusal.value)
