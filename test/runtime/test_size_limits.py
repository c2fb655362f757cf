"""Input past a limit is refused before it is built, and input at the limit is not."""

import json
import struct
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.at_the_limits import TASKS, WORLDS
from stl_admm_planner import Options, Scenario, load_map, load_scenario, plan
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import Box, Polytope
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import GridMap, MeshMap, RegionMap, VoxelMap
from stl_admm_planner.runtime import size_limits
from stl_admm_planner.validation import validate

BOX = Box([2, 2], [3, 3])
ROOM = Scenario(
    task="F A",
    start=[1, 1],
    regions={"A": BOX, "B": Box([0, 0], [4, 4]), "C": Box([5, 5], [6, 6])},
    workspace=Box([0, 0], [9, 9]),
)
GRID = "resolution: 1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.6\nfree_thresh: 0.1\n"


def rows(*shape):
    return np.broadcast_to(0, shape)


def glb(layout):
    body = json.dumps(layout).encode()
    return struct.pack("<4sIII4s", b"glTF", 2, 20 + len(body), len(body), b"JSON") + body


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"task": "A & " * 25_000 + "A"}, "task: has 100,001 characters"),
        ({"task": "GF" * 5000 + " A"}, "task: nests more than 320"),
        ({"task": "F (B -> " * 99 + "A" + " U B & C | A)" * 99}, "task: nests more than 320"),
        ({"task": "(" * 99 + "A" + " U B & C | A -> B)" * 99}, "task: has more than 100,000 terms"),
        ({"task": "!(" + "A U B U " * 25 + "C)"}, "task: has more than 100,000 terms"),
        ({"regions": {f"R{i}": BOX for i in range(10_001)}}, "regions: has 10,001"),
        ({"obstacles": [BOX] * 100_001}, "obstacles: has 100,001"),
        ({"free": [BOX] * 100_001}, "free: has 100,001"),
        ({"flown": Trajectory(rows(100_001, 2, 2), rows(100_001))}, "flown: has 100,001"),
        ({"flown": Trajectory(rows(1, 33, 2), [1])}, "flown: has 33 control points"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_scenarios_made_in_python(changes, message):
    with pytest.raises(InputError, match=f"^{message}"):
        validate(replace(ROOM, **changes))


@pytest.mark.parametrize(
    ("kind", "fields", "message"),
    [
        (GridMap, {"blocked": rows(8001, 8000), "resolution": 1}, "64,008,000 cells"),
        (MeshMap, {"vertices": rows(3, 3), "faces": rows(5_000_001, 3)}, ".* triangles"),
        (VoxelMap, {"occupied": rows(20_000_001, 4), "resolution": 1}, ".* cubes"),
        (RegionMap, {"regions": (BOX,) * 100_001, "radius": 0}, ".* regions"),
    ],
)
def test_maps_made_in_python(kind, fields, message):
    with pytest.raises(InputError, match=f"^map: has {message}"):
        kind(**fields)


def test_segments():
    with pytest.raises(InputError, match=r"^segments: has 10,001"):
        plan(ROOM, Options(segments=10_001))


def test_polytopes():
    def circle(count):
        angles = np.arange(count) * 2 * np.pi / count
        return np.column_stack([np.cos(angles), np.sin(angles)])

    assert len(Polytope.from_vertices(circle(250)).A) == 250
    with pytest.raises(InputError, match="251 vertices"):
        Polytope.from_vertices(circle(251))
    with pytest.raises(InputError, match="501 faces"):
        Polytope(circle(501), np.ones(501))


@pytest.mark.parametrize(
    "task", ["!" * 320 + "A", "F[0,1] " * 320 + "A", "(" * 320 + "B" + ")" * 320]
)
def test_the_deepest_tasks_plan(task):
    assert plan(replace(ROOM, task=task, start=[2.5, 2.5])).status == "success"


@pytest.mark.parametrize("name", [*TASKS, *list(WORLDS)[:4]])
def test_input_just_within_a_limit_gets_an_answer(name):
    scenario = {**TASKS, **WORLDS}[name]()
    try:
        assert plan(scenario, Options(time_limit=1.5)).status in ("success", "timeout")
    except InputError as error:  # an automaton has limits of its own
        assert "automaton states" in str(error)


def test_dwells_at_32_stops():
    stops = {f"P{i}": Box([1 + i % 8, 1 + i // 8], [1.5 + i % 8, 1.5 + i // 8]) for i in range(32)}
    task = " & ".join(f"F G[0,1] {name}" for name in stops)
    assert plan(replace(ROOM, task=task, regions=stops)).status == "success"


MESH = {"primitives": [{"attributes": {"POSITION": 0}}]}
COPIES = {"accessors": [{"count": 3_000_000}], "meshes": [MESH], "nodes": [{"mesh": 0}] * 6}


@pytest.mark.parametrize(
    ("name", "header", "message"),
    [
        ("a.pgm", b"P5 8001 8000 255\n", "64,008,000 cells"),
        ("a.pgm", b"P5 10000 10000 255\n", "100,000,000 cells"),
        ("a.pgm", b"P5 90000 90000 255\n", "too many cells"),
        ("a.ply", b"ply\nelement face 5000001\nend_header\n", "5,000,001 triangles"),
        ("a.ply", b"ply\nelement vertex 20000001\nend_header\n", "20,000,001 points"),
        ("a.dae", b'<triangles count="5000001">', "5,000,001 triangles"),
        ("a.glb", glb(COPIES), "6,000,000 triangles"),
        ("a.pcd", b"POINTS 20000001\nDATA binary\n", "20,000,001 points"),
        ("a.bt", b"# Octomap OcTree binary file\nsize 20000001\nres 1\ndata\n", "20,000,001 nodes"),
        ("a.bt", b"# Octomap OcTree binary file\nsize 2\nres 1\ndata\n\xff\xff", "more nodes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_maps_are_refused_by_their_headers(tmp_path, name, header, message):
    (tmp_path / name).write_bytes(header)
    (tmp_path / "a.yaml").write_text(f"{GRID}image: {name}")
    with pytest.raises(InputError, match=message):
        load_map(tmp_path / name.replace(".pgm", ".yaml"))


@pytest.mark.parametrize(
    ("load", "name", "size"),
    [
        (load_scenario, "a.yaml", 4_000_001),
        (load_scenario, "a.json", 32_000_001),
        (load_map, "a.stl", 512_000_001),
    ],
)
def test_large_files(tmp_path, load, name, size):
    with open(tmp_path / name, "wb") as file:
        file.write(b"task: F A")
        file.truncate(size)
    with pytest.raises(InputError, match=f"has {size:,} bytes"):
        load(tmp_path / name)


def test_aliases(tmp_path):
    levels = [f"- &a{i + 1} [{f'*a{i}, ' * 9}]" for i in range(30)]
    (tmp_path / "a.yaml").write_text("\n".join(["obstacles:", "- &a0 [1]", *levels]))
    with pytest.raises(InputError, match="aliases repeat more than 100,000 values"):
        load_scenario(tmp_path / "a.yaml")
    (tmp_path / "a.yaml").write_text("start: &a [*a]")
    with pytest.raises(InputError, match="part of what it names"):
        load_scenario(tmp_path / "a.yaml")


def test_the_manual_states_every_limit(examples):
    table = (examples.parent / "docs" / "scenarios.md").read_text().split("## Size limits")[1]
    for name, limit in vars(size_limits).items():
        if name.startswith("MAX_"):
            assert (f"{limit // 10**6} MB" if "BYTES" in name else f"{limit:,}") in table, name
