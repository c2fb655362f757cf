"""STL files, binary or text, of any number of solids."""

import re

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.io.meshes.mesh import Mesh
from stl_admm_planner.io.text_numbers import numbers, plain_text
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.size_limits import MAX_TRIANGLES, check_size

_HEADER = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
_LOOP = re.compile(rb"outer\s+loop" + 3 * rb"\s+vertex(\s+\S+\s+\S+\s+\S+)" + rb"\s+endloop")


def read_stl(data: bytes) -> Mesh:
    count = int.from_bytes(data[_HEADER - 4 : _HEADER], "little")
    # A binary file may begin with "solid" too, so only its length tells.
    if (len(data) - _HEADER) // _FACET.itemsize == count:
        check_size("", count, MAX_TRIANGLES, "triangles")
        corners = np.frombuffer(data, _FACET, count, _HEADER)["corners"].astype(float)
    else:
        corners = _text_corners(plain_text(data).lower())
    vertices = corners.reshape(-1, 3)
    return Mesh(vertices, np.arange(len(vertices)).reshape(-1, 3))


def _text_corners(text: bytes) -> Floats:
    if not text.lstrip().startswith(b"solid") or b"\0" in text:
        cause = "is truncated, or is not an STL file: its length does not fit its count of facets"
        raise InputError("", cause)
    if not re.search(rb"end\s*solid", text.rstrip().rpartition(b"\n")[2]):
        raise InputError("", "is truncated: it does not end with endsolid")
    # The names of solids are left out, since they may hold any word.
    body = re.sub(rb"solid\b(?:(?!\bfacet\s+normal)[^\n])*", b" ", text)
    facets = max(body.count(b"endfacet"), -(-body.count(b"vertex") // 3))
    check_size("", facets, MAX_TRIANGLES, "triangles")
    corners = numbers(b"".join(b"".join(loop.groups()) for loop in _LOOP.finditer(body)))
    if len(corners) != 9 * facets:
        raise InputError("", "is damaged: it has a facet that is not a loop of three vertices")
    return corners
