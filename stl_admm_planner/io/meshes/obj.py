"""Wavefront OBJ files."""

import re
from array import array

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.io.meshes import triangles
from stl_admm_planner.io.meshes.mesh import Mesh
from stl_admm_planner.io.text_numbers import plain_text, quoted
from stl_admm_planner.runtime.size_limits import MAX_POINTS, MAX_TRIANGLES, check_size

# Statements that add no geometry. Any other that is not read may be a wall, and is refused.
_SHAPELESS = re.compile(
    rb"v[a-z]|g|o|s|mg|(use|new)(mtl|map)|(mtl|map)lib|bevel|[cd]_interp|lod|(shadow|trace)_obj"
    rb"|[cs]tech|cstype|deg|bmat|step|parm|end"
)
_FREE_FORM = (b"surf", b"curv", b"curv2", b"trim", b"hole", b"bzp", b"bsp", b"cdc", b"cdp")


def read_obj(data: bytes) -> Mesh:
    text = plain_text(data).lower()
    check_size("", text.count(b"\nf "), MAX_TRIANGLES, "triangles")
    check_size("", text.count(b"\nv "), MAX_POINTS, "vertices")
    coordinates, corners, sizes = array("d"), array("q"), array("q")
    words: list[bytes] = []
    for number, line in enumerate([*text.split(b"\n"), b""], 1):
        words += line.partition(b"#")[0].split()
        if not words:
            continue
        keyword = words[0]
        # The name of a group or a material may end in a backslash without running on.
        if words[-1].endswith(b"\\") and keyword in (b"v", b"f", b"fo", b"l", b"p"):
            words[-1:] = words[-1][:-1].split()
            continue
        try:
            if keyword == b"v":
                x, y, z, *_ = map(float, words[1:])
                coordinates.extend((x, y, z))
            elif keyword in (b"f", b"fo", b"l", b"p"):
                for face in _faces(keyword, words[1:], len(coordinates) // 3):
                    corners.extend(face)
                    sizes.append(len(face))
            elif keyword in _FREE_FORM:
                raise InputError(f"line {number}", "is a free-form shape; export it as polygons")
            elif not _SHAPELESS.fullmatch(keyword):
                raise InputError(f"line {number}", f"{quoted(keyword)} cannot be read as OBJ")
        except InputError:
            raise
        except (ValueError, OverflowError):
            cause = f"is truncated or damaged: line {number} is {quoted(line)}"
            raise InputError("", cause) from None
        words = []
    vertices = np.array(coordinates).reshape(-1, 3)
    return Mesh(vertices, triangles.polygons(vertices, np.array(corners), np.array(sizes)))


def _faces(keyword: bytes, words: list[bytes], vertices_so_far: int) -> list[list[int]]:
    named = [int(word.partition(b"/")[0]) for word in words]
    corners = [each + vertices_so_far if each < 0 else each - 1 for each in named]
    if len(corners) < {b"p": 1, b"l": 2}.get(keyword, 3):
        raise ValueError
    if keyword == b"p":
        return [[each] for each in corners]
    if keyword == b"l":
        return [corners[at : at + 2] for at in range(len(corners) - 1)]
    return [corners]
