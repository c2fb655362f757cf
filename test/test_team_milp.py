from dataclasses import replace

import numpy as np
import pytest

from benchmarks import team_milp, team_peer
from benchmarks.cases import Scope
from stl_admm_planner import Box, Limits, Scenario, Team

WORLD = Scenario(
    task="true",
    start=(1, 1),
    workspace=Box((0, 0), (10, 10)),
    regions={"A": Box((0, 4), (2, 5)), "B": Box((8, 3), (10, 4)), "C": Box((0, 2), (2, 3))},
    horizon=20,
    radius=0.5,
    limits=Limits(velocity=(1, 1)),
)
SWAP = Team(
    robots={"a": replace(WORLD, goal=(9, 1)), "b": replace(WORLD, start=(9, 1), goal=(1, 1))}
)


@pytest.mark.parametrize(
    ("task", "best"),
    [
        ("any(F A) & any(F B)", 3 + 2),
        ("a(F A & G F[0,20] C)", 3 + 1),
        ("a(F A & G (A -> F[0,20] C))", 3 + 1),
    ],
)
def test_it_finds_known_optima(task, best):
    team = Team(robots={"a": WORLD, "b": replace(WORLD, start=(9, 1))}, task=task)
    row = team_milp.solve(team, 3, 60)
    assert row["status"] == "success"
    assert row["sum"] == pytest.approx(best, abs=0.02)


def test_two_robots_need_a_bend_to_swap_places():
    assert team_milp.solve(SWAP, 1, 60)["status"] == "not_found"
    assert team_milp.solve(SWAP, 3, 60)["status"] == "success"


def test_the_check_sees_a_crash_between_knots_and_too_high_a_speed():
    line = np.array([[1.0, 1], [9, 1]])
    found = "; ".join(team_milp.faults(SWAP, np.array([0, 7.0]), {"a": line, "b": line[::-1]}))
    assert "a: is too fast" in found and "a and b come nearer" in found


def test_a_case_may_come_from_the_data_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(team_peer, "SEGMENTS", {"absent": 1, "hop": 1})
    (tmp_path / "hop.yaml").write_text(
        "{workspace: {min: [0, 0], max: [9, 9]}, horizon: 9, limits: {velocity: [1, 1]},"
        " robots: {a: {start: [1, 1], goal: [3, 1]}}}"
    )
    table = team_peer.team_milp_table(list(team_peer.against_team_milp(Scope(data=tmp_path))))
    assert "| hop | 1 |" in table and "| 2, optimal |" in table and "absent" not in table
