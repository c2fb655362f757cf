"""The benchmark's peers, bound and report are right. Nothing here depends on a time."""

import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest
import yaml

from benchmarks import ablation, cases, gcs, milp, ours, report
from benchmarks.__main__ import main
from benchmarks.figures import exponent, ratio, spread
from benchmarks.tables import TABLES
from benchmarks.targets import targets
from benchmarks.temporal_bound import temporal_bound
from stl_admm_planner import Box, Limits, Scenario, plan
from stl_admm_planner.generators.maze import maze_scenario
from stl_admm_planner.maps.cover import cover_of
from stl_admm_planner.planning import attempt
from stl_admm_planner.stl.parser import parse

ROOM = Scenario(
    task="F[0,30] A & F[0,30] B",
    start=(0.5, 0.5),
    workspace=Box((0, 0), (11, 11)),
    regions={"A": Box((0, 0), (1, 1)), "B": Box((10, 0), (11, 1)), "C": Box((4, 0), (5, 1))},
    horizon=30,
    limits=Limits(velocity=(3, 3), acceleration=(6, 6)),
    robustness="temporal",
)
WALLED = replace(ROOM, obstacles=[Box((5, 0), (6, 10))])


@pytest.mark.parametrize(
    ("scenario", "span"),
    [
        (ROOM, 9 / 3),
        (WALLED, 18 / 3 + 3 / 6),  # up and down again, with one reversal
        (replace(ROOM, task="(!A U[0,30] C) & (!B U[0,30] A) & F[0,30] B"), 12 / 3 + 3 / 6),
        (replace(WALLED, limits=Limits(velocity=(9, 9), acceleration=(1, 1))), 2 * math.sqrt(18)),
    ],
)
def test_the_bound_matches_tours_with_known_times(scenario, span):
    assert temporal_bound(scenario) == pytest.approx((30 - span) / 2)


@pytest.mark.parametrize("name", ["puzzle", "rover"])
def test_our_plans_are_just_under_the_bound(name):
    scenario = cases.example(name, "temporal")
    assert 0 <= temporal_bound(scenario) - plan(scenario).temporal_robustness < 0.25


@pytest.mark.parametrize("seed", range(8))
def test_no_plan_passes_the_bound(seed):
    scenario = cases.any_order(3, seed) if seed % 2 else cases.keys_and_doors(2, seed)
    if scenario.free:
        walls = [Box((12, 0), (16.5, 5)), Box((12, 7), (16.5, 12))]
        scenario = replace(scenario, free=(), workspace=Box((0, 0), (16.5, 12)), obstacles=walls)
    task = re.sub(r"\b([FU]) ", r"\1[0,40] ", scenario.task)
    scenario = replace(scenario, task=task, horizon=40, robustness="temporal")
    assert 0 < plan(scenario).temporal_robustness <= temporal_bound(scenario)


def test_a_second_tour_is_outside_the_bound():
    room = replace(ROOM, regions={name: ROOM.regions[name] for name in "AB"})
    assert ours.toured_twice(room) > temporal_bound(room)


def test_the_bound_refuses_other_windows():
    with pytest.raises(ValueError, match="does not hold"):
        temporal_bound(cases.example("deliver"))


@pytest.mark.parametrize(
    ("scenario", "best"),
    [
        (WALLED, (30 - 19 / 3) / 2),  # up, across the wall, and down
        (replace(ROOM, task="(!A U[0,30] C) & F[0,30] A", start=(9, 9)), (30 - 3 / 3) / 2),
        (cases.example("stlcg", "spatial"), 0.2),
    ],
)
def test_the_milp_finds_known_optima(scenario, best):
    row = milp.solve(scenario, milp.segments_for(scenario, plan(scenario).trajectory), 60)
    assert row["status"] == "success"
    assert row["value"] == pytest.approx(best, rel=2e-3)


def test_the_product_reaches_its_end_only_through_every_target():
    maze = maze_scenario(5, 0)
    product = gcs.product_graph(maze, cover_of(maze).regions())

    def ends_without(shape):
        reached = list(product.starts)
        for vertex in reached:
            onward = {b for a, b in product.edges if a == vertex and product.shapes[b] is not shape}
            reached += onward - set(reached)
        return product.end in reached

    assert ends_without(None)
    assert not any(ends_without(shape) for shape in maze.regions.values())


@pytest.mark.parametrize("setting", gcs.SETTINGS)
def test_gcs_solves_a_maze(setting):
    pytest.importorskip("pydrake")
    maze = maze_scenario(4, 0)
    row = gcs.solve(maze, cover_of(maze).regions(), gcs.SETTINGS[setting])
    assert row["status"] == "success"
    assert 0.4 < row["duration"] / plan(maze).trajectory.duration < 1.5


def test_the_ablation_switches_admm_off_and_restores_it():
    before = attempt.FROM_ROUTE
    rows = {name: ablation.planned_by(name, cases.example("stlcg")) for name in ablation.VARIANTS}
    assert rows[ablation.POLISH]["iterations"] == 0
    assert 0 < rows[ablation.FIXED]["iterations"] <= rows[ablation.FULL]["iterations"]
    assert rows[ablation.POLISH]["cost"] == pytest.approx(rows[ablation.FULL]["cost"], rel=0.02)
    assert rows[ablation.FULL]["at_once"]
    assert attempt.FROM_ROUTE is before


def test_the_map_missions_name_their_own_regions():
    missions = [yaml.safe_load(p.read_text()) for p in (cases.ROOT / "benchmarks/maps").iterdir()]
    assert missions
    assert all(parse(mission["task"], mission.get("regions", {})) for mission in missions)


def test_summaries():
    assert spread([0.002, 0.0123, 4.0], 1e3) == "12.3 (2-4000)"
    assert exponent([{"n": n, "t": 3 * n**2} for n in (1, 2, 5)], "n", "t") == pytest.approx(2)
    rows = [
        {"a": {"status": status, "t": time}, "b": {"status": "success", "t": 1}}
        for status, time in (("success", 2), ("success", 8), ("invalid", 1000))
    ]
    assert ratio(rows, "a", "b", "t") == pytest.approx(4)


@pytest.mark.parametrize(
    ("wall", "cpu", "status", "verdict"),
    [
        (4, 4, "success", "| met |"),
        (6, 4, "success", "CPU time only"),
        (6, 6, "success", "missed"),
        (1, 1, "not_found", "missed"),
    ],
)
def test_a_slow_or_failed_plan_misses_its_target(wall, cpu, status, verdict):
    row = {"group": "Keys", "wall": wall, "cpu": cpu, "status": status}
    assert verdict in targets({"orders": [row]})


def test_only_measured_blocks_are_refreshed():
    page = "Text\n<!-- a -->\nold\n<!-- end -->\n<!-- b -->\nkept\n<!-- end -->\n"
    assert report.refreshed(page, {"a": "new"}) == page.replace("old", "new")


def test_the_manual_has_a_place_for_every_table():
    marks = re.findall(r"<!-- (\w+) -->", (cases.ROOT / "docs" / "benchmarks.md").read_text())
    assert set(marks) == {*TABLES, "targets", "machine", "end"}


def test_parts_are_measured_alone_and_reported_together(tmp_path):
    for part in ("examples", "missions"):
        assert main(["--quick", "--only", part, "--out", str(tmp_path)]) == 0
    rows = json.loads((tmp_path / "examples.json").read_text())["rows"]
    assert [row["status"] for row in rows] == ["success"] * 3
    assert np.isclose(rows[1]["spatial"], 0.2, atol=0.005)
    text = (tmp_path / "report.md").read_text()
    assert "| stlcg | temporal |" in text
    assert "| Random missions | 5/5 |" in text
    assert (tmp_path / "benchmark-phases.png").read_bytes().startswith(b"\x89PNG")


def test_an_unknown_part_is_refused(capsys):
    with pytest.raises(SystemExit):
        main(["--only", "mazes,nothing"])
    assert "no part 'nothing'" in capsys.readouterr().err
