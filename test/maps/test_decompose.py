import dataclasses
import threading

import numpy as np
import pytest
from small_maps import rounds_the_wall, write_grid_mission, write_mesh_mission

from stl_admm_planner import (
    InputError,
    PlannerError,
    certify,
    decompose,
    load_map,
    load_plan,
    load_scenario,
    plan,
)
from stl_admm_planner.cli.main import main
from stl_admm_planner.geometry.polyhedra import half_spaces, packed
from stl_admm_planner.maps.cover import Cover


@pytest.mark.parametrize("write", [write_grid_mission, write_mesh_mission])
def test_a_saved_cover_serves_as_the_map(tmp_path, capsys, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    mission = write(tmp_path)
    real = load_scenario(mission)
    assert main(["decompose", str(mission), "-o", "cover.json", "--plot", "cover.png"]) == 0
    assert (tmp_path / "cover.png").read_bytes().startswith(b"\x89PNG")
    text = (
        mission.read_text().replace("rooms.yaml", "cover.json").replace("rooms.stl", "cover.json")
    )
    mission.write_text(text)
    assert main(["plan", str(mission), "-o", "plan.json", "--plot", "plan.png"]) == 0
    curve = load_plan("plan.json").trajectory
    assert rounds_the_wall(curve) and certify(real, curve).faults == ()

    mission.write_text(text.replace("radius: 0.2", "radius: 0.3"))
    capsys.readouterr()
    assert main(["plan", str(mission)]) == 2
    assert "cover.json" in capsys.readouterr().err


def test_a_grid_needs_no_scenario_but_a_mesh_needs_a_start(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_grid_mission(tmp_path)
    write_mesh_mission(tmp_path)
    assert main(["decompose", "rooms.yaml", "--radius", "0.3", "-o", "cover.json"]) == 0
    cover = load_map("cover.json")
    probes = np.array([[1, 1], [7, 1], [4, 5], [3.65, 2], [0.25, 3]])
    held = np.max([shape.depth(probes) for shape in cover.regions], axis=0) >= 0
    assert (cover.radius, held.tolist()) == (0.3, [True, True, True, False, False])
    assert main(["decompose", "rooms.stl"]) == 2
    assert "give --start" in capsys.readouterr().err
    assert main(["decompose", "rooms.stl", "--start", "1", "1", "1", "--radius", "0.2"]) == 0


def test_covering_reports_progress_and_can_be_cancelled(tmp_path):
    scenario, reports = load_scenario(write_grid_mission(tmp_path)), []
    cancel = threading.Event()
    with pytest.raises(PlannerError, match="cancelled"):
        decompose(scenario, progress=lambda _: cancel.set(), cancel=cancel)
    cover = decompose(scenario, progress=reports.append)
    assert len(reports) > 1
    assert all(each.phase == "map" and 0 <= each.fraction <= 1 for each in reports)
    assert rounds_the_wall(plan(dataclasses.replace(scenario, map=cover)).trajectory)


def test_a_region_of_many_faces_is_saved_or_refused_but_never_dropped():
    def regions(sides, rings):
        angles = np.tile(np.arange(sides) * 2 * np.pi / sides, rings)
        offsets = 1.0 + np.arange(rings).repeat(sides)
        faces = half_spaces(np.column_stack([np.cos(angles), np.sin(angles)]), offsets)
        return Cover(packed([(faces, -np.ones(3), np.ones(3))]), False, 2).regions()

    assert [len(region.A) for region in regions(200, 3)] == [200]
    with pytest.raises(InputError, match="600 faces on one region"):
        regions(600, 1)
