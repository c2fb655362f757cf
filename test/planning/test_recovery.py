"""Starts as they are measured: too fast, too near a wall, and off the end of the track."""

from dataclasses import replace

import numpy as np
import pytest

from stl_admm_planner import (
    Box,
    InputError,
    Limits,
    Scenario,
    Trajectory,
    certify,
    load_plan,
    load_scenario,
    plan,
    save_plan,
    save_scenario,
)
from stl_admm_planner.sim.sensors import rasterised

ROOM = Scenario(
    task="F[0,20] Dock",
    start=(1, 1),
    workspace=Box((0, 0), (10, 10)),
    obstacles=[Box((4, 0), (5, 6))],
    regions={"Dock": Box((7.5, 1.5), (8.5, 2.5))},
    radius=0.3,
    limits=Limits(velocity=2, acceleration=3),
    recover=True,
)
ON_A_GRID = replace(ROOM, obstacles=(), workspace=None, map=rasterised(ROOM, 0.1))


@pytest.mark.parametrize(
    "world", [ROOM, ON_A_GRID, replace(ROOM, limits=Limits(velocity=2, acceleration=3, jerk=8))]
)
@pytest.mark.parametrize(
    "start",
    [
        {"start": (3.75, 2)},
        {"start": (3.9, 0.1)},
        {"start": (3.75, 2), "start_velocity": (0.2, 1.5)},
        {"start_velocity": (0, 2.06)},
        {"start_velocity": (0, 3)},
        {"start_velocity": (0, 1), "start_acceleration": (3.5, 0)},
    ],
)
def test_a_start_that_breaks_a_rule_is_recovered(world, start):
    scenario = replace(world, **start)
    with pytest.raises(InputError, match=r"^start"):
        plan(replace(scenario, recover=False))
    found = plan(scenario)
    assert 0 < found.recovery < 2
    assert not certify(scenario, found.trajectory, recovery=found.recovery).faults
    assert certify(scenario, found.trajectory).faults
    assert certify(scenario, found.trajectory, recovery=found.recovery / 100).faults
    times = np.linspace(found.recovery, found.trajectory.duration, 2000)
    assert np.linalg.norm(found.trajectory(times, 1), axis=1).max() <= 2 + 1e-6
    assert ROOM.workspace.depth(found.trajectory(times)).min() >= 0.3 - 1e-6


def test_noisy_states_along_a_plan_all_give_plans():
    first, rng = plan(ROOM).trajectory, np.random.default_rng(0)
    for now in np.linspace(0.2, first.duration - 0.2, 30):
        start, velocity = (
            first(now) + rng.normal(0, 0.02, 2),
            first(now, 1) + rng.normal(0, 0.03, 2),
        )
        rest = replace(ROOM, start=start, start_velocity=velocity, flown=first.before(now))
        found = plan(rest)
        assert not certify(rest, found.trajectory, recovery=found.recovery).faults
        assert found.trajectory.duration < first.duration - now + 1.5


def test_what_cannot_be_recovered_is_refused_or_not_found():
    with pytest.raises(InputError, match="inside obstacles"):
        plan(replace(ROOM, start=(4.5, 2)))
    with pytest.raises(InputError, match="from the start"):
        plan(replace(ROOM, flown=Trajectory([[(1, 3), (1, 2)]], [1])))
    assert plan(replace(ROOM, start=(3.8, 2), start_velocity=(2, 0))).status == "not_found"
    clean = plan(ROOM)
    assert clean.recovery == 0
    assert certify(replace(ROOM, recover=False), clean.trajectory, recovery=1.0).faults


def test_files_keep_it(tmp_path):
    save_scenario(replace(ROOM, start=(3.75, 2)), tmp_path / "s.yaml")
    save_plan(found := plan(load_scenario(tmp_path / "s.yaml")), tmp_path / "p.json")
    assert load_plan(tmp_path / "p.json").recovery == found.recovery > 0
