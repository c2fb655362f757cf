"""glTF 2 files, binary (.glb) or JSON (.gltf). Materials and textures are never looked at."""

import base64
import json
import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.io.files import named_file, read_bytes
from stl_admm_planner.io.meshes import triangles
from stl_admm_planner.io.meshes.mesh import ANIMATED, POSED, SEVERAL_SCENES, Mesh, joined
from stl_admm_planner.io.text_numbers import plain_text, whole
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.size_limits import MAX_POINTS, MAX_TRIANGLES, check_size

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC3": 3, "VEC4": 4}
_MODES: dict[int, Callable[[Ints], Ints]] = {
    0: lambda corners: triangles.separate(corners, 1),
    1: lambda corners: triangles.separate(corners, 2),
    2: lambda corners: triangles.polyline(np.append(corners, corners[:1])),
    3: triangles.polyline,
    4: lambda corners: triangles.separate(corners, 3),
    5: triangles.strip,
    6: triangles.fan,
}
_INSTANCING = "EXT_mesh_gpu_instancing"
# Extensions that are read here, or that change only how things look.
_HARMLESS = re.compile(
    rf"{_INSTANCING}|KHR_mesh_quantization|[A-Z]+_(materials|texture|lights|techniques)_\w+"
)


def read_gltf(data: bytes, folder: Path) -> Mesh:
    layout, blob = _chunks(data) if data.startswith(b"glTF") else (_json(plain_text(data)), b"")
    for name in layout.get("extensionsRequired", ()):
        if not _HARMLESS.fullmatch(name):
            raise InputError("", f"needs the extension {name}; export it without compression")
    nodes, meshes = layout.get("nodes", []), layout.get("meshes", [])
    placed = [node["mesh"] for node in nodes if "mesh" in node]
    corners = [sum(_corner_count(layout, part) for part in mesh["primitives"]) for mesh in meshes]
    check_size("", sum(corners[index] for index in placed) // 3, MAX_TRIANGLES, "triangles")
    children = {child for node in nodes for child in node.get("children", ())}
    scene = _Scene(layout, blob, folder)
    roots = {index: scene.node(index) for index in range(len(nodes)) if index not in children}
    if scene.node.cache_info().currsize < len(nodes):
        raise InputError("", "has a node that is part of itself")
    main = (
        layout["scenes"][layout.get("scene", 0)].get("nodes", ()) if layout.get("scenes") else roots
    )
    warnings = [SEVERAL_SCENES] * any(len(roots[index].faces) for index in roots.keys() - main)
    warnings += [ANIMATED] * bool(layout.get("animations"))
    if unplaced := len(meshes) - len(set(placed)):
        warnings.append(f"defines {unplaced} shapes that no scene places, so they are not walls")
    return replace(joined(roots.values()), warnings=tuple(warnings))


def _json(text: bytes) -> Any:
    layout = json.loads(text.rstrip(b"\0").decode(errors="replace"))
    if not str(layout.get("asset", {}).get("version", "2")).startswith("2"):
        raise InputError("", "is not of glTF version 2; export it again")
    return layout


def _chunks(data: bytes) -> tuple[Any, bytes]:
    length, text_length = struct.unpack_from("<II", data, 8)
    if len(data) < length:
        raise InputError("", f"is truncated: it has {len(data):,} of {length:,} bytes")
    return _json(data[20 : 20 + text_length]), data[28 + text_length :]


def _corner_count(layout: Any, primitive: Any) -> int:
    accessor = primitive.get("indices", primitive["attributes"].get("POSITION"))
    return 0 if accessor is None else int(layout["accessors"][accessor]["count"])


class _Scene:
    def __init__(self, layout: Any, blob: bytes, folder: Path) -> None:
        self._layout, self._blob, self._folder = layout, blob, folder
        self.node, self._mesh = cache(self._read_node), cache(self._read_mesh)
        self._buffer = cache(self._read_buffer)

    def _read_node(self, index: int) -> Mesh:
        node = self._layout["nodes"][index]
        if "matrix" in node:
            matrix = np.array(node["matrix"], float).reshape(4, 4).T
        else:
            matrix = _pose(node)
        return joined(self._parts(node)).placed(matrix)

    def _parts(self, node: Any) -> Iterator[Mesh]:
        yield from map(self.node, node.get("children", ()))
        if "externalAsset" in node:
            raise InputError("", "takes a part from another file; export all as one file")
        if "mesh" not in node:
            return
        weights = node.get("weights", self._layout["meshes"][node["mesh"]].get("weights", ()))
        if "skin" in node or any(weights):
            raise InputError("", POSED)
        mesh = self._mesh(node["mesh"])
        attributes = node.get("extensions", {}).get(_INSTANCING, {}).get("attributes", {})
        if not attributes:
            yield mesh
        columns = {key.lower(): self._accessor(index) for key, index in attributes.items()}
        for row in zip(*columns.values(), strict=True):
            yield mesh.placed(_pose(dict(zip(columns, row, strict=True))))

    def _read_mesh(self, index: int) -> Mesh:
        return joined(map(self._primitive, self._layout["meshes"][index]["primitives"]))

    def _primitive(self, primitive: Any) -> Mesh:
        x, y, z = self._accessor(primitive["attributes"]["POSITION"]).T
        corners = np.arange(len(x))
        if "indices" in primitive:
            corners = whole(self._accessor(primitive["indices"]).ravel())
        return Mesh(np.column_stack([x, y, z]), _MODES[primitive.get("mode", 4)](corners)).trimmed()

    def _accessor(self, index: int) -> Floats:
        accessor = self._layout["accessors"][index]
        shape, kind = (accessor["count"], _WIDTHS[accessor["type"]]), accessor["componentType"]
        check_size("", shape[0], MAX_POINTS, "vertices")
        sparse = accessor.get("sparse")
        if "bufferView" not in accessor and not sparse:
            raise InputError("", "has a mesh without plain data; export it without compression")
        values = self._view(accessor, shape, kind) if "bufferView" in accessor else np.zeros(shape)
        if sparse:
            count, indices = sparse["count"], sparse["indices"]
            rows = whole(self._view(indices, (count, 1), indices["componentType"]).ravel())
            values[rows] = self._view(sparse["values"], (count, shape[1]), kind)
        if accessor.get("normalized"):
            values = np.maximum(values / np.iinfo(_COMPONENTS[kind]).max, -1)
        return values

    def _view(self, place: Any, shape: tuple[int, int], component: int) -> Floats:
        view, kind = (
            self._layout["bufferViews"][place["bufferView"]],
            np.dtype(_COMPONENTS[component]),
        )
        start = view.get("byteOffset", 0)
        data = memoryview(self._buffer(view["buffer"]))[start : start + view["byteLength"]]
        strides = view.get("byteStride") or shape[1] * kind.itemsize, kind.itemsize
        offset = place.get("byteOffset", 0)
        if offset + (shape[0] - 1) * strides[0] + shape[1] * kind.itemsize > len(data):
            raise InputError("", "is truncated: a mesh runs past the end of its data")
        return np.ndarray(shape, kind, data, offset, strides).astype(float)

    def _read_buffer(self, index: int) -> bytes:
        uri = self._layout["buffers"][index].get("uri")
        if uri is None:
            return self._blob if index == 0 else b""
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2])
        return read_bytes(named_file(self._folder, unquote(uri), "buffers"))


def _pose(parts: Any) -> Floats:
    """Scales, then turns by a quaternion, then moves."""
    quaternion = np.array(parts.get("rotation", (0, 0, 0, 1)), float).reshape(4)
    quaternion /= np.linalg.norm(quaternion)
    cross, matrix = np.cross(np.eye(3), quaternion[:3]), np.eye(4)
    matrix[:3, :3] += 2 * quaternion[3] * cross + 2 * cross @ cross
    matrix[:3, :3] *= parts.get("scale", 1)
    matrix[:3, 3] = parts.get("translation", 0)
    return matrix
