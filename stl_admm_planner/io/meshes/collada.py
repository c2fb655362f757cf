"""COLLADA (.dae) files. Materials, images and effects are never looked at."""

import re
from collections.abc import Iterator
from dataclasses import replace
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.io.meshes import triangles
from stl_admm_planner.io.meshes.mesh import ANIMATED, POSED, SEVERAL_SCENES, Mesh, joined
from stl_admm_planner.io.text_numbers import numbers, plain_text, whole
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.size_limits import MAX_TRIANGLES, check_size

_RUNS = {"tristrips": triangles.strip, "trifans": triangles.fan, "linestrips": triangles.polyline}
_SIZES = {"triangles": 3, "lines": 2}
_SHAPELESS = ("asset", "extra", "instance_camera", "instance_light", "evaluate_scene")
_TRANSFORMS = ("matrix", "translate", "rotate", "scale", "lookat", "skew")


def read_collada(data: bytes) -> Mesh:
    text = plain_text(data)
    counts = re.findall(rb"<(?:triangles|polylist)\b[^<>]*\bcount=[\"'](\d+)", text)
    check_size("", sum(map(int, counts)), MAX_TRIANGLES, "triangles")
    try:  # Names need only match one another, so any code page will do.
        root = ElementTree.fromstring(text.decode(errors="backslashreplace").strip())
    except ElementTree.ParseError as error:
        cause = f"is truncated, or is not a DAE file: its XML breaks at line {error.position[0]}"
        raise InputError("", cause) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    library = _Library(root)
    for instance in root.iterfind("scene/instance_visual_scene"):
        library.find("visual_scene", instance.get("url", ""))  # it may be in another file
    scenes = [library.node(scene) for scene in root.iter("visual_scene")]
    warnings = [SEVERAL_SCENES] * (sum(len(scene.faces) > 0 for scene in scenes) > 1)
    warnings += [ANIMATED] * (root.find("library_animations//channel") is not None)
    if unplaced := [each.get("id") for each in root.iter("geometry") if each not in library.built]:
        warnings.append(
            f"defines {len(unplaced)} shapes, such as '{unplaced[0]}', that no scene places, "
            "so they are not walls"
        )
    units = {
        float(each.get("meter", "1").replace(",", ".")) for each in root.iterfind(".//asset/unit")
    }
    if len(units) > 1:
        raise InputError("", "has parts in different units; export it in one")
    return replace(joined(scenes), unit=max(units, default=1.0), warnings=tuple(warnings))


class _Library:
    """Follows the references of one file, and builds what is placed many times only once."""

    def __init__(self, root: Element) -> None:
        self.built: dict[Element, Mesh] = {}
        self._named: dict[tuple[str, str], list[Element]] = {}
        for element in root.iterfind(".//*[@id]"):
            self._named.setdefault((element.tag, element.attrib["id"]), []).append(element)
        self._positions: dict[Element, Floats] = {}

    def node(self, node: Element) -> Mesh:
        matrix = np.eye(4)
        for child in node:
            if child.tag in _TRANSFORMS:
                matrix = matrix @ _transform(child)
        return joined(self._parts(node)).placed(matrix)

    def _parts(self, node: Element) -> Iterator[Mesh]:
        for child in node:
            if child.tag == "node":
                yield self.node(child)
            elif child.tag in ("instance_node", "instance_geometry"):
                target = self.find(child.tag.removeprefix("instance_"), child.get("url", ""))
                if target not in self.built:
                    build = self.node if target.tag == "node" else self._geometry
                    self.built[target] = build(target)
                yield self.built[target]
            elif child.tag == "instance_controller":
                raise InputError("", POSED)
            elif child.tag not in _SHAPELESS + _TRANSFORMS:
                raise InputError("", f"has a <{child.tag}> in a node, which cannot be read")

    def find(self, tag: str, url: str, within: Element | None = None) -> Element:
        if "#" in url[1:]:
            raise InputError("", f"takes a {tag} from another file, {url}; export all as one file")
        name = url.removeprefix("#")
        found = self._named.get((tag, name)) or self._named.get((tag, unquote(name)), [])
        if len(found) > 1 and within is not None:  # some exporters reuse ids in every mesh
            found = [each for each in within.iter(tag) if each.get("id") == name]
        if len(found) != 1:
            raise InputError("", f"names the {tag} '{name}', but defines it {len(found)} times")
        return found[0]

    def _geometry(self, geometry: Element) -> Mesh:
        shapes = [each for each in geometry if each.tag not in _SHAPELESS]
        for other in (each.tag for each in shapes if each.tag != "mesh"):
            raise InputError("", f"has a <{other}> shape; export it as a mesh of triangles")
        return joined(
            self._primitive(child, mesh)
            for mesh in shapes
            for child in mesh
            if child.tag not in ("source", "vertices", *_SHAPELESS)
        )

    def _primitive(self, primitive: Element, mesh: Element) -> Mesh:
        tag, inputs = primitive.tag, primitive.findall("input")
        if tag not in (*_RUNS, *_SIZES, "polylist", "polygons"):
            raise InputError("", f"has a <{tag}> in a mesh; export it as triangles")
        promised = int(primitive.get("count", 0))
        if not promised and not any((each.text or "").strip() for each in primitive.iter("p")):
            return Mesh()
        (vertex,) = (each for each in inputs if each.get("semantic") == "VERTEX")
        vertices = self._vertices(self.find("vertices", vertex.get("source", ""), mesh), mesh)
        stride = 1 + max(int(each.get("offset", 0)) for each in inputs)

        def corners(element: Element) -> Ints:
            return whole(_numbers(element)).reshape(-1, stride)[:, int(vertex.get("offset", 0))]

        runs = [corners(each) for each in primitive.findall("p")]
        for holed in primitive.findall("ph"):
            outline, *holes = map(corners, [*holed.findall("p"), *holed.findall("h")])
            runs.append(triangles.with_holes(vertices, outline, holes))
        flat = np.concatenate([np.zeros(0, np.int64), *runs])
        if tag in _RUNS:
            faces = np.concatenate([Mesh().faces, *map(_RUNS[tag], runs)])
            found = sum(len(run) > 1 for run in runs)
        elif tag in _SIZES:
            faces = triangles.separate(flat, _SIZES[tag])
            found = len(faces)
        else:
            listed = _numbers(primitive.find("vcount")) if tag == "polylist" else [*map(len, runs)]
            sizes = whole(np.array(listed))
            faces, found = triangles.polygons(vertices, flat, sizes), int(np.count_nonzero(sizes))
        if found < promised:
            raise InputError("", f"is truncated: a <{tag}> has {found} of its {promised} faces")
        return Mesh(vertices, faces).trimmed()

    def _vertices(self, vertices: Element, mesh: Element) -> Floats:
        (position,) = vertices.findall("input[@semantic='POSITION']")
        source = self.find("source", position.get("source", ""), mesh)
        if source not in self._positions:
            (accessor,) = source.findall("technique_common/accessor")
            array = source.find("float_array")
            if array is None:
                array = self.find("float_array", accessor.get("source", ""), mesh)
            values = _numbers(array)[int(accessor.get("offset", 0)) :]
            # A parameter without a name is a column to skip.
            columns = [i for i, each in enumerate(accessor.findall("param")) if each.get("name")]
            x, y, z = columns[:3] or range(3)
            rows = np.arange(0, len(values) - z, int(accessor.get("stride", 3)))
            self._positions[source] = np.column_stack([values[rows + i] for i in (x, y, z)])
        return self._positions[source]


def _numbers(element: Element | None) -> Floats:
    return numbers(b"" if element is None else (element.text or "").encode())


def _transform(element: Element) -> Floats:
    values, matrix = _numbers(element), np.eye(4)
    if element.tag == "matrix":
        return values.reshape(4, 4)
    if element.tag == "translate":
        matrix[:3, 3] = values.reshape(3)
    elif element.tag == "scale":
        matrix[:3, :3] = np.diag(values.reshape(3))
    elif element.tag == "rotate":
        axis, angle = values[:3], np.radians(values.reshape(4)[3])
        cross = np.cross(np.eye(3), axis / (np.linalg.norm(axis) or 1))
        matrix[:3, :3] += np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
    elif element.tag == "lookat":
        eye, target, up = values.reshape(3, 3)
        right = np.cross(up, eye - target)
        axes = np.column_stack([right, np.cross(eye - target, right), eye - target])
        matrix[:3] = np.column_stack([axes / np.linalg.norm(axes, axis=0), eye])
    elif values[0]:
        raise InputError("", "has a <skew> transform; export it with its transforms as matrices")
    return matrix
