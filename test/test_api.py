"""The public functions, called with whatever a program may pass."""

from dataclasses import replace
from math import nan

import pytest

from stl_admm_planner import (
    Box,
    InputError,
    Limits,
    Options,
    Scenario,
    Trajectory,
    certify,
    decompose,
    plan,
    planner,
)

ROOM = Scenario(
    task="true", start=(1, 1), workspace=Box((0, 0), (9, 9)), obstacles=[Box((4, 0), (5, 9))]
)
THROUGH_THE_WALL = Trajectory([[(1, 1)] * 3 + [(8, 1)] * 3], [5])


@pytest.mark.parametrize(
    "changes",
    [
        {"radius": -2},
        {"radius": nan},
        {"horizon": nan},
        {"limits": Limits(velocity=nan)},
        {"workspace": None},
        {"obstacles": None},
        {"free": 3},
        {"map": "depot.yaml"},
    ],
    ids=str,
)
@pytest.mark.parametrize("call", [plan, decompose, lambda s: certify(s, THROUGH_THE_WALL)])
def test_a_malformed_scenario_is_refused_by_its_field(call, changes):
    with pytest.raises(InputError, match=f"^{next(iter(changes))}"):
        call(replace(ROOM, **changes))


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda: plan(None), "scenario"),
        (lambda: decompose(7), "scenario"),
        (lambda: plan(ROOM, {"degree": 7}), "options"),
        (lambda: plan(ROOM, Options(weights={"time": 2})), "weights"),
        (lambda: certify(ROOM, None), "trajectory"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(call, field):
    with pytest.raises(InputError, match=f"^{field}: must be"):
        call()


@pytest.mark.parametrize(
    ("step", "task"),
    [
        ("warm_up_for", "F Nowhere"),
        ("cover_of", "!(" + " U[1,2] ".join(["x>1", "y>1"] * 5) + ")"),
    ],
    ids=["misspelt", "too large"],
)
def test_a_bad_task_is_refused_before_slow_work(step, task, monkeypatch):
    monkeypatch.setattr(planner, step, lambda *_, **__: pytest.fail(f"{step} came first"))
    with pytest.raises(InputError, match=r"^task"):
        plan(replace(ROOM, task=task))
