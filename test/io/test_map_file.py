import dataclasses
import struct

import numpy as np
import pytest
import trimesh
import yaml
from PIL import Image
from pypcd4 import Encoding, PointCloud

from stl_admm_planner import (
    Box,
    Ellipsoid,
    InputError,
    Polytope,
    RegionMap,
    Trajectory,
    VoxelMap,
    certify,
    decompose,
    load_map,
    load_scenario,
    plan,
    save_cover,
    save_scenario,
)
from stl_admm_planner.geometry.worlds import map_bounds
from stl_admm_planner.io.shapes import to_plain

POINTS = np.array([[0.01, 0.02, 0.03], [0.4, 0.4, 0.4], [-0.1, 1.2, 2.6]])
CUBES = {(0, 0, 0, 1), (-1, 2, 5, 1)}


@pytest.fixture
def grid(tmp_path):
    def write(pixels, file="map.pgm", **keys):
        Image.fromarray(np.array(pixels, np.uint8)).save(tmp_path / file)
        meta = {"image": file, "resolution": 0.5, "origin": "[0, 0, 0]", "negate": 0}
        meta |= {"occupied_thresh": 0.65, "free_thresh": 0.196} | keys
        (tmp_path / "map.yaml").write_text("".join(f"{k}: {v}\n" for k, v in meta.items()))
        return tmp_path / "map.yaml"

    return write


def room(path, size=1.0, **options):
    trimesh.creation.box(bounds=size * np.array([[0, 0, 0], [8, 6, 3]])).export(path, **options)
    return path


def octomap(path):
    """A free eighth of all space, and at the origin one occupied and one free cell."""
    words = [1 | 3 << 14, *[3] * 14, 2 | 1 << 2 * 2]
    header = "# Octomap OcTree binary file\nid OcTree\nsize 19\nres 0.25\ndata\n"
    path.write_bytes(header.encode() + struct.pack("<16H", *words))
    return path


def rows(cubes):
    return set(map(tuple, cubes.tolist()))


def test_the_top_row_is_the_largest_y_and_the_origin_turns(grid):
    world = load_map(grid([[0, 254, 254], [254, 254, 254]], origin=f"[1, 2, {np.pi / 2}]"))
    assert world.blocked.tolist() == [[False] * 3, [True, False, False]]
    np.testing.assert_allclose(map_bounds(world), [[0, 2], [1, 3.5]], atol=1e-12)


@pytest.mark.parametrize("yaw", ["-nan", "nan", ".nan"])
def test_a_yaw_that_is_not_a_number_is_zero(grid, yaw):
    assert load_map(grid([[254]], origin=f"[1, 2, {yaw}]")).origin == (1, 2, 0)


@pytest.mark.parametrize(
    ("keys", "unknown", "free"),
    [
        ({}, "blocked", [206, 255]),
        ({}, "free", [90, 205, 206, 255]),
        ({"mode": "scale"}, "free", [206, 255]),
        ({"negate": "true"}, "blocked", [0, 49]),
        ({"mode": "raw"}, "blocked", [0]),
        ({"mode": "raw", "negate": 1}, "blocked", [0]),
        ({"mode": "raw", "negate": 1}, "free", [0, 205, 206, 255]),
    ],
)
def test_which_greys_are_free(grid, keys, unknown, free):
    greys = np.array([[0, 49, 50, 89, 90, 205, 206, 255]])
    assert greys[~load_map(grid(greys, **keys), unknown=unknown).blocked].tolist() == free


def test_colours_count_by_their_brightness_and_transparency_is_unknown(grid, caplog):
    white, clear, yellow, lilac = (
        [255] * 4,
        [255, 255, 255, 254],
        [255, 255, 0, 255],
        [255, 160] + [255] * 2,
    )
    path = grid([[white, clear, yellow, lilac]], "map.png")
    assert load_map(path).blocked.tolist() == [[False, True, False, True]]
    assert "1 coloured cells are free" in caplog.text
    assert not load_map(path, unknown="free").blocked.any()


def test_a_raw_map_holds_percentages_whatever_its_transparency(grid, caplog):
    pixels = [[[grey] * 3 + [0] for grey in (0, 25, 26, 100, 255)]]
    path = grid(pixels, "map.png", mode="raw", free_thresh=0.25)
    assert load_map(path).blocked.tolist() == [[False, False, True, True, True]]
    assert load_map(path, unknown="free").blocked.tolist() == [[False, False, True, True, False]]
    assert not caplog.text
    load_map(grid([[0, 205, 254]], mode="raw"))
    assert "if its walls are black" in caplog.text


@pytest.mark.parametrize("name", ["map.png", "map.tif", "map.pgm"])
def test_sixteen_bits_are_scaled_to_eight(tmp_path, grid, name):
    def load(*values):
        path, pixels = grid([[0]], name), np.array([values], np.uint16)
        if name == "map.pgm":
            (tmp_path / name).write_bytes(b"P5 4 1 65535\n" + pixels.astype(">u2").tobytes())
        else:
            Image.fromarray(pixels).save(tmp_path / name)
        return load_map(path)

    assert load(300, 205 * 257, 206 * 257, 65535).blocked.tolist() == [[True, True, False, False]]
    with pytest.raises(InputError, match="no value over 255"):
        load(0, 100, 205, 254)


@pytest.mark.parametrize("folder", ["/home/nobody/maps/", "old/", "C:\\maps\\"])
def test_an_image_whose_folder_is_stale_is_found_beside_the_yaml(grid, caplog, folder):
    assert load_map(grid([[0, 254]], image=f"{folder}map.pgm")).blocked.tolist() == [[True, False]]
    assert "map.pgm beside this file is read" in caplog.text


def test_the_image_that_is_named_comes_before_the_one_beside(tmp_path, grid):
    (tmp_path / "new").mkdir()
    grid([[254, 0]], "new/map.pgm")
    assert load_map(grid([[0, 254]], image="new/map.pgm")).blocked.tolist() == [[False, True]]


def test_a_threshold_that_frees_unknown_space_is_warned_of(grid, caplog):
    load_map(grid([[205, 254]]))
    assert not caplog.text
    assert not load_map(grid([[205, 254]], free_thresh=0.25)).blocked.any()
    assert "map.yaml: free_thresh 0.25 frees 1 cells" in caplog.text


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"image": "lost.pgm"}, "lost.pgm: cannot be read"),
        ({"image": "map.yaml"}, "is not an image"),
        ({"negate": 1}, "is empty"),
        ({"negate": ""}, "negate: is missing"),
        ({"mode": "raw"}, "no cell is free. Check `mode`"),
        ({"resolution": 0}, "resolution: must be positive"),
        ({"origin": "[nan, 0, 0]"}, "origin: .* not finite"),
        ({"free_thresh": 0.9}, "free_thresh: must be"),
    ],
)
def test_a_bad_grid_names_the_file_and_the_cause(grid, keys, cause):
    with pytest.raises(InputError, match=f"map.yaml: .*{cause}"):
        load_map(grid([[254]], **keys))


@pytest.mark.parametrize("suffix", ["ply", "stl", "obj", "dae", "glb"])
def test_a_mesh_is_scaled_and_turned_upright(tmp_path, suffix):
    world = load_map(room(tmp_path / f"room.{suffix}"), scale=0.5, up="y", resolution=0.2)
    assert (len(world.faces), world.resolution) == (12, 0.2)
    np.testing.assert_allclose(map_bounds(world), [[0, -1.5, 0], [4, 0, 3]], atol=1e-6)


def test_a_mesh_that_declares_centimetres_needs_a_scale(tmp_path):
    path = room(tmp_path / "room.dae", 100)
    path.write_text(path.read_text().replace("</asset>", '<unit name="cm" meter="0.01"/></asset>'))
    with pytest.raises(InputError, match=r"room.dae: declares units of 0.01 m"):
        load_map(path)
    np.testing.assert_allclose(map_bounds(load_map(path, scale=0.01))[1], [8, 6, 3])


@pytest.mark.parametrize("workspace", [None, {"min": [0, 0, 0], "max": [8, 6, 3]}])
@pytest.mark.parametrize("size", [0.001, 0.01, 100, 10_000])
def test_a_mesh_in_the_wrong_units_is_refused(tmp_path, size, workspace):
    trimesh.creation.box(size * np.array([20, 20, 10])).export(tmp_path / "room.stl")
    mission = {"task": "F A", "start": [1, 1, 1], "radius": 0.2, "workspace": workspace}
    mission["regions"] = {"A": {"min": [6, 4, 1], "max": [7, 5, 2]}}
    path = tmp_path / "mission.yaml"
    path.write_text(yaml.safe_dump(mission | {"map": {"file": "room.stl"}}))
    with pytest.raises(InputError, match=r"room.stl: is .* m across.*set `scale`"):
        load_scenario(path)
    path.write_text(yaml.safe_dump(mission | {"map": {"file": "room.stl", "scale": 1 / size}}))
    scaled = load_scenario(path)
    assert len(scaled.map.faces) == 12
    made_in_python = dataclasses.replace(scaled, map=load_map(tmp_path / "room.stl"))
    resting = Trajectory([[scaled.start] * 2], [1])
    for call in (plan, decompose, lambda scenario: certify(scenario, resting)):
        with pytest.raises(InputError, match="set `scale`"):
            call(made_in_python)


@pytest.mark.parametrize("encoding", ["ascii", "binary", "binary_compressed"])
def test_a_pcd_file_becomes_the_cubes_that_hold_its_points(tmp_path, encoding):
    points = np.tile([*POINTS, [np.nan] * 3], (20, 1))
    PointCloud.from_xyz_points(points).save(tmp_path / "scan.pcd", Encoding(encoding))
    world = load_map(tmp_path / "scan.pcd", resolution=0.5)
    assert (rows(world.occupied), len(world.occupied), world.free) == (CUBES, 2, None)


def test_a_ply_file_without_faces_is_a_cloud(tmp_path):
    trimesh.PointCloud(POINTS).export(tmp_path / "scan.ply")
    assert rows(load_map(tmp_path / "scan.ply", resolution=0.5).occupied) == CUBES


def full_octomap(path, tree):
    """The tree of `octomap`, with every node's log-odds."""
    nodes = [(2, 1 | 1 << 7), (-2, 0), *[(2, 1)] * 14, (2, 1 | 1 << 2), (0, 0), (-0.1, 0)]
    layout = "<f3xB" if tree == "ColorOcTree" else "<fB"
    header = f"# Octomap OcTree file\n# a comment\nid {tree}\nsize 19\nres 0.25\ndata\n"
    path.write_bytes(header.encode() + b"".join(struct.pack(layout, *node) for node in nodes))
    return path


@pytest.mark.parametrize("tree", ["OcTree", "ColorOcTree", "OcTreeStamped"])
def test_a_full_octomap_has_the_cubes_of_its_binary_form(tmp_path, tree):
    path = full_octomap(tmp_path / "lab.ot", tree)
    full, binary = load_map(path), load_map(octomap(tmp_path / "lab.bt"))
    assert (rows(full.occupied), rows(full.free)) == (rows(binary.occupied), rows(binary.free))
    data = path.read_bytes()
    for damaged in (data[:-1], data + data, data.replace(b"size 19", b"size 20")):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=r"lab\.ot: is (truncated or )?damaged"):
            load_map(path)


def test_a_tree_that_holds_no_occupancy_is_refused(tmp_path):
    with pytest.raises(InputError, match="of the kind 'OcTreeBase'"):
        load_map(full_octomap(tmp_path / "counts.ot", "OcTreeBase"))


def test_an_octomap_keeps_its_cubes(tmp_path):
    path = octomap(tmp_path / "lab.bt")
    world = load_map(path)
    assert (world.resolution, rows(world.occupied)) == (0.25, {(0, 0, 0, 1)})
    assert rows(world.free) == {(-32768, -32768, -32768, 32768), (0, 1, 0, 1)}
    turned = load_map(path, up="y", scale=2, unknown="free")
    assert (turned.resolution, rows(turned.occupied), turned.free) == (0.5, {(0, -1, 0, 1)}, None)


@pytest.mark.parametrize("share", [0, 0.1, 0.6, 0.9])
@pytest.mark.parametrize(
    "name",
    [
        "map.pgm",
        "map.png",
        "a.ply",
        "text.ply",
        "a.stl",
        "text.stl",
        "a.dae",
        "a.glb",
        "a.bt",
        "ascii.pcd",
        "binary.pcd",
        "binary_compressed.pcd",
    ],
)
def test_a_truncated_file_is_refused_by_name(tmp_path, grid, name, share):
    path = cut = tmp_path / name
    noise = np.random.default_rng(0).random((60, 60))
    if cut.stem == "map":
        path = grid(255 * noise, name)
    elif cut.suffix == ".bt":
        octomap(cut)
    elif cut.suffix == ".pcd":
        PointCloud.from_xyz_points(noise.round(1).reshape(-1, 3)).save(cut, Encoding(cut.stem))
    else:
        text = {"text.ply": {"encoding": "ascii"}, "text.stl": {"file_type": "stl_ascii"}}
        room(cut, **text.get(name, {}))
    load_map(path)
    cut.write_bytes(cut.read_bytes()[: int(share * cut.stat().st_size)])
    with pytest.raises(InputError, match=f"{name}: is (empty|truncated)"):
        load_map(path)


def test_a_cover_survives_its_file(tmp_path):
    triangle = Polytope([[-1, 0], [0, -1], [0.6, 0.8]], [0, 0, 1])
    shapes = (Box((0, 0), (1 / 3, 1)), triangle, Ellipsoid((0, 0), (1, 2)))
    save_cover(RegionMap(regions=shapes, radius=0.0), tmp_path / "cover.json")
    cover = load_map(tmp_path / "cover.json")
    assert (to_plain(cover.regions), cover.radius) == (to_plain(shapes), 0)


def test_a_saved_scenario_names_its_map_from_its_new_place(tmp_path, grid):
    grid([[254, 205, 0]])
    (tmp_path / "a.yaml").write_text("task: A\nstart: [0, 0]\nmap: {file: map.yaml, unknown: free}")
    scenario, copy = load_scenario(tmp_path / "a.yaml"), tmp_path / "out" / "b.yaml"
    copy.parent.mkdir()
    save_scenario(scenario, copy)
    assert yaml.safe_load(copy.read_text())["map"] == {"file": "../map.yaml", "unknown": "free"}
    assert load_scenario(copy).map.blocked.tolist() == [[False, False, True]]
    made = VoxelMap(occupied=np.array([[0, 0, 0, 1]]), resolution=1)
    with pytest.raises(InputError, match="has no file to name"):
        save_scenario(dataclasses.replace(scenario, map=made), copy)
