"""Inequalities on coordinates, from the parser to the picture."""

from dataclasses import replace

import numpy as np
import pytest
from certified import planned

from stl_admm_planner import Box, InputError, Limits, Scenario, Trajectory, certify, plan
from stl_admm_planner.cli.main import main
from stl_admm_planner.io.scenario_file import save_scenario
from stl_admm_planner.stl.parser import parse

HALL = Scenario(
    task="true",
    start=(1, 1, 1),
    workspace=Box((0, 0, 0), (10, 10, 6)),
    obstacles=[Box((4, 0, 0), (5, 8, 3.5))],
    regions={"A": Box((7, 0, 0), (9, 2, 2)), "x": Box((1, 7, 0), (3, 9, 2))},
    horizon=60,
    limits=Limits(velocity=2, acceleration=3),
)


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("2 <= y", "y >= 2.0"),
        ("x>-1.5e0", "-1.5 < x"),
        ("G 1 <= z <= 3", "G (z >= 1 & z <= 3)"),
        ("3 > z > 1", "z <= 3 & z >= 1"),
        ("abs(x - 3) <= 1", "x <= 4 & x >= 2"),
        ("abs(y) >= 2", "y >= 2 | y <= -2"),
        ("2 * (x - 1) <= 6 - y / 0.5", "x + y <= 4"),
        ("(x + 1) <= y-1", "x - y <= -2"),
        ("Top = 3; G -z >= -Top", "G z <= 3"),
        ("abs(vz) <= 0.5", "vz <= 0.5 & vz >= -0.5"),
        ("F -.5<x->x", "(F (x > -0.5)) -> (x)"),
    ],
)
def test_spellings(text, same):
    assert parse(text, ["x"]) == parse(same, ["x"])


@pytest.mark.parametrize(
    ("task", "cause"),
    [
        ("G z <= 3", "2-D mission has no z"),
        ("x * y <= 1", "must be linear"),
        ("x / 0 <= 1", "must be linear"),
        ("1e300 * 1e300 * x <= 1", "too far off"),
        ("speed >= 1", "only from above"),
        ("vx + vy <= 1", "with a number alone"),
        ("vx <= x", "with a number alone"),
        ("abs(abs(x)) <= 1", "another `abs`"),
        ("x <= 1e99", "too far off"),
        ("x <= nan", "or a number"),
        ("h <= 3", "expected x, y or z"),
        ("1 <= 3", "expected x, y or z"),
        ("1 <= x >= 3", "point the same way"),
        ("3 <= x <= 1", "reversed"),
        ("x == 1", "compared by <, <=, > or >="),
    ],
)
def test_bad_inequalities_are_refused(task, cause):
    with pytest.raises(InputError, match=cause):
        plan(Scenario(task=task, start=(1, 1), workspace=Box((0, 0), (5, 5))))


@pytest.mark.parametrize(
    ("task", "value"),
    [
        ("G (z <= 3)", 1),
        ("F (z > 2.5)", -0.5),
        ("G !(x >= 500)", 497),
        ("G (0.75 <= z <= 4)", 0.25),
        ("F (y < -1e4)", -10001),
        ("G (3*x + 4*y <= 23)", 2),
        ("F !(x <= z)", 0.5**0.5),
    ],
)
def test_the_value_is_the_signed_distance_to_the_plane(task, value):
    certificate = certify(replace(HALL, task=task), Trajectory([[(1, 1, 1), (3, 1, 2)]], [2]))
    assert certificate.spatial == pytest.approx(value, rel=2e-4)
    assert certificate.spatial <= value
    assert not certificate.visits


@pytest.mark.parametrize("mode", ["none", "spatial", "temporal"])
@pytest.mark.parametrize(
    "task",
    [
        "F[0,30] A & G (z <= 3)",
        "F[0,30] A & !F (z > 3)",
        "F[0,30] A & G (y < 5)",
        "F[0,20] x & F[0,40] (x >= 8 & F[0,10] G[0,2] (4 <= z <= 5.5))",
        "G[0,30] F[0,15] (y >= 6) & G[0,30] F[0,15] !(y > 3)",
        "F[0,30] A & G (3 <= x <= 6 -> z >= 4.5)",
        "(z <= 2) U[0,20] (y >= 9)",
        "F[0,30] A & G !(x + y + z > 13)",
        "F[0,20] (y - x >= 5) & F[0,40] (abs(x - 8) + abs(y - 5) <= 1.5)",
    ],
)
def test_plans_keep_a_margin(task, mode):
    result = planned(HALL, task=task, robustness=mode)
    assert result.spatial_robustness > (0.7 if mode == "spatial" else 0)
    assert result.temporal_robustness > (1 if mode == "temporal" else 0)
    assert {visit.region for visit in result.visits} <= set(HALL.regions)


def test_a_ceiling_sends_the_robot_round_a_wall():
    times = np.linspace(0, 60, 2000)
    assert plan(replace(HALL, task="F A")).trajectory(times)[:, 2].max() > 3.5
    points = plan(replace(HALL, task="F A & G z <= 3")).trajectory(times)
    assert points[:, 2].max() < 3
    assert points[:, 1].max() > 8


def test_the_commands_take_inequalities(tmp_path):
    file, out, page = (str(tmp_path / name) for name in ("s.yaml", "plan.json", "plan.html"))
    save_scenario(replace(HALL, task="F A & G z <= 3"), file)
    assert main(["plan", file, "-o", out, "--plot", page]) == 0
    assert main(["check", file, out]) == 0
    save_scenario(replace(HALL, task="F A & G y <= 5"), file)
    assert main(["check", file, out]) == 1
