"""PLY meshes and clouds, as text or in either byte order."""

import re
import struct
from typing import Any, NamedTuple

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.io.meshes import triangles
from stl_admm_planner.io.meshes.mesh import Mesh
from stl_admm_planner.io.text_numbers import numbers, plain_text, quoted, whole
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.size_limits import MAX_POINTS, MAX_TRIANGLES, check_size

_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPE_NAMES = {
    "b": "char int8",
    "B": "uchar uint8",
    "h": "short int16",
    "H": "ushort uint16",
    "i": "int int32",
    "I": "uint uint32",
    "q": "int64",
    "Q": "uint64",
    "e": "float16",
    "f": "float float32",
    "d": "double float64",
}
_TYPES = {name: code for code, names in _TYPE_NAMES.items() for name in names.split()}
_CORNER_LISTS = ("vertex_indices", "vertex_index")
_LIMITS = {"vertex": (MAX_POINTS, "points"), "face": (MAX_TRIANGLES, "triangles")}


class _Property(NamedTuple):
    name: str
    kind: str  # a code of `struct`, with its byte order
    length_kind: str | None = None  # of a list


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[_Property]


_Table = dict[str, tuple[np.ndarray, Ints]]  # each property's values, and how many each row has


def read_ply(data: bytes) -> Mesh:
    if not re.search(rb"format\s+binary", data[:4096]):
        data = plain_text(data)
    end = re.search(rb"(?m)^[ \t]*end_header[ \t]*(\r?\n|\Z)", data)
    if end is None or not re.match(rb"(?i)\s*ply", data):
        raise InputError("", "is truncated, or is not a PLY file: it has no whole header")
    elements, is_text = _header(data[: end.start()])
    body = memoryview(data)[end.end() :]
    body = memoryview(numbers(bytes(body)).tobytes()) if is_text else body
    try:
        tables = _tables(elements, body, is_text)
    except InputError:
        # PCL declares padding as a list named "_", but writes only that list's length.
        for properties in (element.properties for element in elements):
            properties[:] = [
                _Property("_", each.length_kind) if each.name == "_" and each.length_kind else each
                for each in properties
            ]
        tables = _tables(elements, body, is_text)
    points = tables.pop("vertex", {})
    if not points:
        raise InputError("", "is empty: it has no vertices")
    if not {"x", "y", "z"} <= points.keys():
        raise InputError("", "has no x, y and z among its vertices' properties")
    vertices = np.column_stack([points[axis][0] for axis in "xyz"]).astype(float, copy=False)
    faces = [_faces(name, table, vertices) for name, table in tables.items()]
    return Mesh(vertices, faces[0] if len(faces) == 1 else np.concatenate([Mesh().faces, *faces]))


def _header(text: bytes) -> tuple[list[_Element], bool]:
    elements: list[_Element] = []
    form = "ascii"

    def kind(name: str) -> str:  # text is parsed into doubles, and then read as if it were binary
        return _ORDERS[form] + ("d" if form == "ascii" else _TYPES[name])

    for line in text.splitlines():
        match line.decode("latin-1").lower().split():
            case ["format", name, *_] if name in _ORDERS:
                form = name
            case ["element", name, rows] if rows.isdecimal():
                if name in _LIMITS:
                    check_size("", int(rows), *_LIMITS[name])
                elements.append(_Element(name, int(rows), []))
            case ["property", "list", length, item, name] if {length, item} <= _TYPES.keys():
                elements[-1].properties.append(_Property(name, kind(item), kind(length)))
            case ["property", item, name] if item in _TYPES:
                elements[-1].properties.append(_Property(name, kind(item)))
            case ["format" | "element" | "property", *_]:
                raise InputError("", f"has a header line that cannot be read: {quoted(line)}")
    return elements, form == "ascii"


def _tables(elements: list[_Element], body: memoryview, is_text: bool) -> dict[str, _Table]:
    tables, at = {}, 0
    for element in (each for each in elements if each.rows):
        if element.name in tables or not element.properties:
            raise InputError("", f"has a repeated or empty element '{element.name}' in its header")
        try:
            tables[element.name], at = _even_rows(element, body, at) or _rows(element, body, at)
        except (struct.error, ValueError, OverflowError):
            cause = f"is truncated or damaged in its {element.rows:,} rows of '{element.name}'"
            raise InputError("", cause) from None
    if bytes(body[at:]).strip(b"" if is_text else b"\0\r\n "):
        raise InputError("", "holds more data than its header lists; correct the `element` lines")
    return tables


def _even_rows(element: _Element, body: memoryview, start: int) -> tuple[_Table, int] | None:
    """All rows at once, if each has lists as long as the first's."""
    first, _ = _row(element, body, start)
    layout: list[Any] = []
    for index, (each, values) in enumerate(zip(element.properties, first, strict=True)):
        layout += [(f"length{index}", each.length_kind)] if each.length_kind else []
        layout.append((f"values{index}", each.kind, (len(values),)))
    end = start + element.rows * np.dtype(layout).itemsize
    if end > len(body):
        if any(each.length_kind for each in element.properties):
            return None
        raise ValueError
    rows, table = np.frombuffer(body, layout, element.rows, start), {}
    for index, (each, values) in enumerate(zip(element.properties, first, strict=True)):
        if each.length_kind and (rows[f"length{index}"] != len(values)).any():
            return None
        table[each.name] = (
            rows[f"values{index}"].reshape(-1),
            np.broadcast_to(len(values), len(rows)),
        )
    return table, end


def _rows(element: _Element, body: memoryview, at: int) -> tuple[_Table, int]:
    columns: list[tuple[list[float], list[int]]] = [([], []) for _ in element.properties]
    for _ in range(element.rows):
        row, at = _row(element, body, at)
        for (values, lengths), each in zip(columns, row, strict=True):
            values.extend(each)
            lengths.append(len(each))
    return {
        each.name: (np.array(values), np.array(lengths))
        for each, (values, lengths) in zip(element.properties, columns, strict=True)
    }, at


def _row(element: _Element, body: memoryview, at: int) -> tuple[list[tuple[float, ...]], int]:
    row = []
    for _, kind, length_kind in element.properties:
        length = 1
        if length_kind:
            (length,) = struct.unpack_from(length_kind, body, at)
            at += struct.calcsize(length_kind)
            if length % 1:
                raise ValueError
        layout = f"{kind[0]}{int(length)}{kind[1]}"
        row.append(struct.unpack_from(layout, body, at))
        at += struct.calcsize(layout)
    return row, at


def _faces(name: str, table: _Table, vertices: Floats) -> Ints:
    lists = [table[key] for key in _CORNER_LISTS if key in table]
    if name == "face" and (lists or len(table) == 1):
        corners, sizes = (lists or list(table.values()))[0]
        return triangles.polygons(vertices, whole(corners), sizes)
    if name == "tristrips" and lists:
        corners = whole(np.insert(lists[0][0].astype(float), lists[0][1].cumsum(), -1))
        runs = np.split(corners, np.flatnonzero(corners == -1) + 1)
        return np.concatenate([triangles.strip(run[:-1]) for run in runs])
    if name == "edge" and {"vertex1", "vertex2"} <= table.keys():
        return whole(np.column_stack([table[f"vertex{end}"][0] for end in (1, 2, 2)]))
    # A range grid only says which pixel of a scan saw which point.
    if name in ("face", "tristrips") or (name != "range_grid" and (lists or "x" in table)):
        raise InputError("", f"has geometry in an element '{name}' of unknown form; use faces")
    return Mesh().faces
