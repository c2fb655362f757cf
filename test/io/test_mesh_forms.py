"""Every form of a wall is kept where it stands, or the file is refused."""

import base64
import json
import struct

import numpy as np
import pytest

from stl_admm_planner import Box, InputError, Scenario, Trajectory, certify, load_map
from stl_admm_planner.io.meshes.triangles import polygons

SQUARE = np.array([[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0]], float)
# A wall of 3 by 2 with a doorway of 1 by 1. A fan from its first corner would close the doorway.
DOORWAY = np.array([[0, 0], [1, 0], [1, 1], [2, 1], [2, 0], [3, 0], [3, 2], [0, 2]]) @ np.eye(2, 3)
HOLE = SQUARE / 2 + [0.5, 0.5, 0]


@pytest.fixture
def load(tmp_path):
    def load(suffix, content):
        path = tmp_path / f"wall.{suffix}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_map(path)

    return load


def area(vertices, faces):
    a, b, c = vertices[faces].transpose(1, 0, 2)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


def assert_wall(world, size=4, low=(0, 0, 0), high=(2, 2, 0)):
    corners = world.vertices[world.faces].reshape(-1, 3)
    assert area(world.vertices, world.faces) == pytest.approx(size)
    np.testing.assert_allclose([corners.min(axis=0), corners.max(axis=0)], [low, high], atol=1e-6)


def text(rows, prefix=""):
    return "".join(f"{prefix}{' '.join(map(str, row))}\n" for row in np.asarray(rows).tolist())


@pytest.mark.parametrize("seed", range(20))
def test_the_triangles_of_a_polygon_have_its_area(seed):
    random = np.random.default_rng(seed)
    count = 4 + seed
    ring = random.uniform(0.2, 3, count) * np.exp(2j * np.pi * np.arange(count) / count)
    plane = np.linalg.qr(random.normal(size=(3, 3)))[0][:2]
    vertices = np.column_stack([ring.real, ring.imag]) @ plane
    faces = polygons(vertices, np.arange(count), np.array([count]))
    assert area(vertices, faces) == pytest.approx((ring.conj() * np.roll(ring, -1)).imag.sum() / 2)


PLACED = '<instance_geometry url="#wall"/>'
TRIANGLES = '<triangles count="2">@<p>0 1 2 0 2 3</p></triangles>'


def dae(primitive=TRIANGLES, node=PLACED, more="", vertices=SQUARE):
    primitive = primitive.replace("@", '<input semantic="VERTEX" source="#v" offset="0"/>')
    return f"""<COLLADA xmlns="http://www.collada.org/2008/03/COLLADASchema">
    <library_geometries><geometry id="wall"><mesh>
    <source id="s"><float_array id="a">{text(vertices)}</float_array>
    <technique_common><accessor source="#a" stride="3"/></technique_common></source>
    <vertices id="v"><input semantic="POSITION" source="#s"/></vertices>{primitive}
    </mesh></geometry></library_geometries>{more}
    <library_visual_scenes><visual_scene id="S"><node>{node}</node></visual_scene>
    </library_visual_scenes><scene><instance_visual_scene url="#S"/></scene></COLLADA>"""


@pytest.mark.parametrize(
    "primitive",
    [
        TRIANGLES,
        '<polylist count="1">@<vcount>4</vcount><p>0 1 2 3</p></polylist>',
        '<polygons count="2">@<p>0 1 2</p><p>0 2 3</p></polygons>',
        '<tristrips count="1">@<p>0 1 3 2</p></tristrips>',
        '<trifans count="1">@<p>0 1 2 3</p></trifans><triangles count="0"/>',
        '<trifans>@<input semantic="NORMAL" source="#lost" offset="1"/>'
        "<p>0 9 1 9 2 9 3 9</p></trifans>",
    ],
)
def test_dae_primitives(load, primitive):
    assert_wall(load("dae", dae(primitive)))


@pytest.mark.parametrize("hole", ["4 5 6 7", "7 6 5 4"])
def test_a_dae_window_stays_open(load, hole):
    holed = f'<polygons count="1">@<ph><p>0 1 2 3</p><h>{hole}</h></ph></polygons>'
    assert_wall(load("dae", dae(holed, vertices=[*SQUARE, *HOLE])), 3)


@pytest.mark.parametrize(
    "material", ["", '<material id="m"><instance_effect url="#x"/></material>']
)
def test_a_dae_wall_outlives_its_material(load, material):
    bound = '<bind_material><instance_material symbol="m" target="#m"/></bind_material>'
    node = f'<instance_geometry url="#wall">{bound}</instance_geometry>'
    assert_wall(
        load("dae", dae(node=node, more=f"<library_materials>{material}</library_materials>"))
    )


def test_dae_transforms_nest_through_instances(load):
    part = f'<library_nodes><node id="n"><scale>2 1 1</scale>{PLACED}</node></library_nodes>'
    lifted = '<matrix>1 0 0 0 0 1 0 0 0 0 1 5 0 0 0 1</matrix><instance_node url="#n"/>'
    node = "<translate>10 0 0</translate><rotate>0 0 1 90</rotate>"
    node += f'<instance_node url="#n"/><node>{lifted}</node>'
    assert_wall(load("dae", dae(node=node, more=part)), 16, (8, 0, 0), (10, 4, 5))
    looking = f"<lookat>1 0 0 0 0 0 0 0 1</lookat>{PLACED}"
    assert_wall(load("dae", dae(node=looking)), 4, (1, 0, 0), (1, 2, 2))


def test_every_dae_scene_is_kept_and_unplaced_shapes_are_warned_of(load, caplog):
    more = f'<visual_scene id="T"><node><translate>0 0 1</translate>{PLACED}</node></visual_scene>'
    assert_wall(load("dae", dae(more=more + '<geometry id="spare"/>')), 8, high=(2, 2, 1))
    assert "outside its main scene" in caplog.text and "'spare'" in caplog.text


def gltf(corners=(0, 1, 2, 0, 2, 3), mode=4, node=None, positions=None, **keys):
    blob = SQUARE.astype("<f4").tobytes() + np.array(corners, "<u4").tobytes()
    points = {"bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3"}
    indices = {"bufferView": 1, "componentType": 5125, "count": len(corners), "type": "SCALAR"}
    uri = "data:application/octet-stream;base64," + base64.b64encode(blob).decode()
    layout = {
        "buffers": [{"uri": uri}],
        "bufferViews": [
            {"buffer": 0, "byteLength": 48},
            {"buffer": 0, "byteOffset": 48, "byteLength": 4 * len(corners)},
        ],
        "accessors": [points if positions is None else positions, indices],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1, "mode": mode}]}],
        "nodes": [{"mesh": 0} | (node or {})],
    }
    return json.dumps(layout | keys)


NO_DATA = {"componentType": 5126, "count": 4, "type": "VEC3"}
SPARSE = {
    "count": 4,
    "indices": {"bufferView": 1, "componentType": 5125},
    "values": {"bufferView": 0},
}


@pytest.mark.parametrize(
    "content",
    [
        gltf(),
        gltf((0, 1, 3, 2), 5),
        gltf((0, 1, 2, 3), 6),
        gltf((0, 1, 2, 3), 6, positions=NO_DATA | {"sparse": SPARSE}),
        gltf(extensionsRequired=["KHR_texture_basisu"], images=[{"uri": "lost.png"}]),
    ],
    ids=["triangles", "strip", "fan", "sparse", "textured"],
)
def test_gltf_primitives(load, content):
    assert_wall(load("gltf", content))


def test_gltf_nodes_instances_and_scenes(load, tmp_path, caplog):
    copies = {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 0}}}
    assert_wall(load("gltf", gltf(node={"extensions": copies})), 16, high=(4, 4, 0))
    turned = {"rotation": [0, 0, 0.5**0.5, 0.5**0.5], "scale": [2, 1, 1], "mesh": 0}
    lifted = {"matrix": [*np.eye(4)[:3].ravel(), 0, 0, 5, 1], "children": [0]}
    assert_wall(load("gltf", gltf(nodes=[turned, lifted])), 8, (-2, 0, 5), (0, 4, 5))
    (tmp_path / "a b.bin").write_bytes(struct.pack("<12f6I", *SQUARE.ravel(), 0, 1, 2, 0, 2, 3))
    assert_wall(load("gltf", gltf(buffers=[{"uri": "a%20b.bin"}])))
    assert not caplog.text
    assert_wall(load("gltf", gltf(scenes=[{"nodes": []}, {"nodes": [0]}])))
    assert "outside its main scene" in caplog.text


OBJ = text(SQUARE, "v ")


@pytest.mark.parametrize(
    "content",
    [
        OBJ + "f 1 2 3 4",
        f"mtllib lost.mtl\nusemtl C:\\\n{OBJ}f 1/1/1 2//1 3/7\n  f\t1 3 4 # a comment\n",
        OBJ + "f 1 2 \\\n 3 4\n",
        text(SQUARE[:3], "v ") + "f -3 -2 -1\n" + text(SQUARE[[2, 3, 0]], "v ") + "f -3 -2 -1\n",
        (OBJ + "f 1 2 3 4").replace("\n", "\r"),
        (OBJ + "f 1 2 3 4").encode("utf-16"),
        (OBJ + "g Tür\nf 1 2 3 4").encode("latin-1"),
        "\N{BYTE ORDER MARK}" + OBJ + "v nan nan nan\nf 1 2 3 4",
    ],
    ids=range(8),
)
def test_obj_forms(load, content):
    assert_wall(load("obj", content))


def test_an_obj_doorway_stays_open(load):
    assert_wall(load("obj", text(DOORWAY, "v ") + "f 1 2 3 4 5 6 7 8"), 5, high=(3, 2, 0))


def test_vertices_without_faces_are_warned_of(load, caplog):
    assert_wall(load("obj", OBJ + OBJ + "f 1 2 3 4"))
    assert "4 vertices are in no face" in caplog.text


def test_a_wire_is_a_wall(load):
    world = load("obj", OBJ + "v 0 1 2\nv 2 1 2\nf 1 2 3 4\nl 5 6")

    def faults(height):
        room, start = Box([-1] * 3, [4] * 3), [1, 0, height]
        scenario = Scenario(task="true", start=start, map=world, radius=0.2, workspace=room)
        return certify(scenario, Trajectory([[start] * 3 + [[1, 2, height]] * 3], [9])).faults

    assert faults(1.9) and not faults(1.7)


def ply(form, faces, element="face", vertices=SQUARE):
    header = f"ply\nformat {form} 1.0\nelement vertex {len(vertices)}\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz")
    header += f"element {element} {len(faces)}\nproperty list uchar int vertex_indices\n"
    header += "property uchar red\nend_header\n"
    if form == "ascii":
        return (header + text(vertices) + "".join(text([[len(f), *f, 9]]) for f in faces)).encode()
    order = ">" if "big" in form else "<"
    rows = [struct.pack(f"{order}B{len(face)}iB", len(face), *face, 9) for face in faces]
    return header.encode() + np.array(vertices, f"{order}f4").tobytes() + b"".join(rows)


@pytest.mark.parametrize("form", ["ascii", "binary_little_endian", "binary_big_endian"])
def test_ply_forms(load, form):
    assert_wall(load("ply", ply(form, [[0, 1, 2, 3]], vertices=[*SQUARE, [np.nan] * 3])))
    assert_wall(load("ply", ply(form, [[0, 1, 2], [0, 1, 2, 3], [0, 2, 3]])), 8)
    assert_wall(load("ply", ply(form, [[0, 1, 2, 3], [0, 2, 3]])), 6)
    assert_wall(load("ply", ply(form, [[0, 1, 3, 2, -1, 0, 1, 2]], "tristrips")), 6)
    assert len(load("ply", ply(form, [[0], [], [1]], "range_grid")).occupied) == 4


def stl(*solids):
    facet = "facet normal 0 0 1\nouter loop\n{}endloop\nendfacet\n"
    return "".join(
        f"solid vertex 1\n{facet.format(text(SQUARE[each], 'vertex '))}endsolid vertex 1\n"
        for each in solids
    )


@pytest.mark.parametrize("change", [str, str.upper, lambda each: each.replace("\n", " ")])
def test_every_solid_of_an_stl_file_is_kept(load, change):
    assert_wall(load("stl", change(stl([0, 1, 2], [0, 2, 3]))))


LOOP = '<library_nodes><node id="n"><instance_node url="#n"/></node></library_nodes>'
DOUBLING = "".join(
    f'<node id="n{i + 1}">' + 2 * f'<instance_node url="#n{i}"/>' + "</node>" for i in range(40)
)
REFUSED = [
    ("dae", dae(node=PLACED + '<instance_geometry url="#lost"/>'), "geometry 'lost'"),
    ("dae", dae(node=PLACED + '<instance_node url="b.dae#n"/>'), "from another file"),
    ("dae", dae(node=PLACED + '<instance_controller url="#c"/>'), "static mesh"),
    ("dae", dae(node=PLACED + "<skew>45 0 1 0 1 0 0</skew>"), "<skew>"),
    ("dae", dae(node='<instance_node url="#n"/>', more=LOOP), "part of itself"),
    ("dae", dae(more='<geometry id="wall"/>'), "defines it 2 times"),
    ("dae", dae(TRIANGLES.replace('"2"', '"3"')), "2 of its 3 faces"),
    ("dae", dae(TRIANGLES.replace("3<", "4<")), "missing vertex"),
    ("dae", dae("<polylist>@<vcount>3</vcount><p>0 1 2 0 2 3</p></polylist>"), "corners"),
    ("dae", dae().replace("mesh>", "spline>"), "<spline>"),
    ("dae", dae(vertices=SQUARE * [1, 1, np.nan]), "not finite"),
    ("gltf", gltf(extensionsRequired=["KHR_draco_mesh_compression"]), "KHR_draco"),
    ("gltf", gltf(positions=NO_DATA), "without compression"),
    ("gltf", gltf(positions=NO_DATA | {"bufferView": 0, "count": 5}), "is truncated"),
    ("gltf", gltf(node={"skin": 0}), "static mesh"),
    ("gltf", gltf(node={"weights": [1]}), "static mesh"),
    ("gltf", gltf(nodes=[{"mesh": 0}, {"mesh": 0, "children": [1]}]), "part of itself"),
    ("gltf", gltf((0, 1, 2, 3)), "lacks a corner"),
    ("gltf", gltf(buffers=[{"uri": "lost.bin"}]), "lost.bin: cannot be read"),
    ("gltf", gltf(accessors=[]), "is not a well-formed GLTF file$"),
    ("obj", OBJ + "f 1 2 3\nsurf 0 1 0 1 1 2 3 4", "line 6: is a free-form"),
    ("obj", OBJ + "f 1 2 3\ncall more.obj", "line 6: 'call'"),
    ("obj", OBJ + "f 1 2 3\nf 1 3", "line 6"),
    ("obj", OBJ + "f 0 1 2", "missing vertex"),
    ("obj", OBJ + "f -5 1 2", "missing vertex"),
    ("obj", OBJ + "v nan 0 0\nf 1 2 3\nf 1 2 5", "not finite"),
    ("ply", ply("ascii", [[0, 1, 2]]) + b"3 0 2 3 9\n", "more data than its header"),
    ("ply", ply("binary_big_endian", [[0, 1, 2]]) + b"\3", "more data than its header"),
    ("ply", ply("ascii", [[0, 1, 2]], "polygon"), "element 'polygon'"),
    ("ply", ply("ascii", [[0, 1, 2.5]]), "not a whole number"),
    ("stl", stl([0, 1, 2], [0, 1, 2, 3]), "three vertices"),
    ("stl", stl([0, 1, 2]) + "solid b\nfacet normal 0", "is truncated"),
    ("stl", struct.pack("<80sI100x", b"solid", 1), "count of facets"),
]


@pytest.mark.parametrize(("suffix", "content", "cause"), REFUSED, ids=[c for *_, c in REFUSED])
def test_what_cannot_be_kept_is_refused(load, suffix, content, cause):
    with pytest.raises(InputError, match=rf"wall\.{suffix}: .*{cause}"):
        load(suffix, content)


def test_copies_of_copies_stop_at_the_size_limit(load, monkeypatch):
    monkeypatch.setattr("stl_admm_planner.io.meshes.mesh.MAX_TRIANGLES", 1000)
    more = f'<library_nodes><node id="n0">{PLACED}</node>{DOUBLING}</library_nodes>'
    with pytest.raises(InputError, match="1,024 triangles or more"):
        load("dae", dae(node='<instance_node url="#n40"/>', more=more))
