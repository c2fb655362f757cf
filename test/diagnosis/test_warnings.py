"""Warnings reach the plan, its file and the terminal, and only where they are due."""

import json

import numpy as np
import pytest
import yaml
from small_maps import write_grid_mission

from stl_admm_planner import Plan, Trajectory, load_plan, save_plan
from stl_admm_planner.cli.main import main
from stl_admm_planner.diagnosis.cloud_gaps import gaps_passed
from stl_admm_planner.io.clouds import voxels_of


def sheet(low, high, steps):
    axes = [np.arange(a, b + 1e-9, step) for a, b, step in np.broadcast(low, high, steps)]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3) + 0.01


def wall(steps):
    return sheet([5, 0, 0], [5, 6, 3], steps)


def room(step):
    """10 by 6 by 3 m, with nothing across it."""
    sides = [([0, 0, z], [10, 6, z]) for z in (0, 3)] + [([0, y, 0], [10, y, 3]) for y in (0, 6)]
    return np.concatenate([sheet(low, high, step) for low, high in sides])


def with_door(points):
    _, y, z = points.T
    return points[(abs(y - 3.25) > 0.5) | (z > 2)]


def gaps(parts, turn, height=1.25):
    cos, sin = np.cos(turn), np.sin(turn)
    rotation = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    cloud = voxels_of(np.concatenate(parts) @ rotation, 0.1, "scan")
    path = Trajectory([np.array([[1, 3.25, height], [9, 3.25, height]]) @ rotation], [8])
    return [(gap.time, *rotation @ gap.place) for gap in gaps_passed(cloud, path)]


RANDOM = np.random.default_rng(0)
SPARSE = {
    "alone": [wall(0.5)],
    "coarse": [wall(1.0)],
    "fine": [room(0.05), wall(0.3)],
    "in a dense room": [room(0.05), wall(0.5)],
    "in a sparse room": [room(0.5), wall(0.5)],
    "thick": [wall(0.5), wall(0.5) + np.array([0.1, 0, 0])],
    "lidar lines": [room(0.05), wall([1, 0.03, 0.5])],
    "random": [room(0.05), RANDOM.uniform([5, 0, 0], [5.05, 6, 3], (100, 3))],
    "beside a door": [room(0.05), np.array([0, -2, 0]) + with_door(wall(0.5))],
}
SOUND = {
    "dense door": [room(0.05), with_door(wall(0.05))],
    "door in a sparse wall": [room(0.25), with_door(wall(0.25))],
    "sparse corridor": [room(0.5)],
    "dust": [room(0.05), with_door(wall(0.05)), RANDOM.uniform(0, [10, 6, 3], (150, 3))],
    "low wall": [room(0.5), sheet([5, 0, 0], [5, 6, 0.9], 0.3)],
    "hoop": [np.array([[5, 3.25 + np.cos(t), 1.25 + np.sin(t)] for t in np.arange(0, 6.3, 0.05)])],
}


@pytest.mark.parametrize("turn", [0, 0.6])
@pytest.mark.parametrize("name", SPARSE)
def test_a_sparse_wall_is_found_where_it_is_crossed(name, turn):
    np.testing.assert_allclose(gaps(SPARSE[name], turn), [(4, 5, 3.25, 1.25)], atol=0.2)


def test_the_gap_above_a_dense_floor_is_found():
    assert len(gaps([room(0.05), wall(0.6)], 0, height=0.35)) == 1


@pytest.mark.parametrize("turn", [0, 0.6])
@pytest.mark.parametrize("name", SOUND)
def test_real_openings_are_not_gaps(name, turn):
    assert gaps(SOUND[name], turn) == []


def test_plan_and_check_warn_of_a_gap_and_the_advice_closes_it(tmp_path, capsys):
    points = np.concatenate([room(0.1), wall(0.75)])
    header = f"FIELDS x y z\nPOINTS {len(points)}\nDATA ascii"
    np.savetxt(tmp_path / "scan.pcd", points, header=header, comments="")
    mission = {"task": "true", "start": [1, 3, 1.5], "goal": [9, 3, 1.5], "radius": 0.1}
    scenario, output = tmp_path / "mission.yaml", tmp_path / "plan.json"

    def plan(**keys):
        scenario.write_text(yaml.safe_dump(mission | {"map": {"file": "scan.pcd", **keys}}))
        return main(["plan", str(scenario), "-o", str(output)])

    assert plan() == 0
    (warning,) = load_plan(output).warnings
    assert "at (5.0" in warning and "`resolution` from 0.1 to about 1.1 m" in warning
    assert f"warning: {warning}" in capsys.readouterr().err
    output.write_text(json.dumps(json.loads(output.read_text()) | {"warnings": ["of old"]}))
    assert main(["check", str(scenario), str(output)]) == 0
    assert f"warning: of old\nwarning: {warning}" in capsys.readouterr().err
    mission["start"], mission["goal"] = [1, 3, 1.6], [9, 3, 1.6]
    assert plan(resolution=1.1) == 1


def test_a_warning_of_the_map_reaches_the_plan_and_is_said_once(tmp_path, capsys):
    scenario = write_grid_mission(tmp_path)
    scenario.write_text(scenario.read_text().replace("rooms.yaml", "rooms.yaml\n  resolution: 1"))
    assert main(["plan", str(scenario), "-o", str(tmp_path / "plan.json")]) == 0
    (warning,) = load_plan(tmp_path / "plan.json").warnings
    assert "`resolution` is ignored" in warning
    assert capsys.readouterr().err.count(warning) == 1


def test_warnings_survive_their_file_and_may_be_absent(tmp_path):
    save_plan(Plan(status="timeout", warnings=("a", "b")), tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json").warnings == ("a", "b")
    (tmp_path / "plan.json").write_text('{"format": 1, "status": "timeout"}')
    assert load_plan(tmp_path / "plan.json").warnings == ()
