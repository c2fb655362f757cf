"""OctoMap's trees, both binary (.bt) and full (.ot).

Each has a text header and then its nodes, depth first. A binary tree lists only nodes with
children, as two bits for each child. A full tree lists every node, as its log-odds, any other
data, and one bit for each child. Reading them here spares every install a binding to the C++
library, which takes over 30 MB.
"""

import re
from pathlib import Path

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.io.files import decoding, read_bytes
from stl_admm_planner.io.text_numbers import quoted
from stl_admm_planner.runtime.arrays import Bools, Ints
from stl_admm_planner.runtime.size_limits import MAX_VOXELS, check_size

_ROOT_SIDE = 2**16  # cells; the root is centred on the origin
_FREE, _OCCUPIED, _PARENT = 1, 2, 3
_BINARY, _FULL = b"# Octomap OcTree binary file", b"# Octomap OcTree file"
# Bytes between the log-odds and the children. Stamps are not saved, and "1" is an old name.
_EXTRA_BYTES = {b"OcTree": 0, b"1": 0, b"OcTreeStamped": 0, b"ColorOcTree": 3}


def read_octomap(path: Path) -> tuple[float, Ints, Ints]:
    """The resolution, and the occupied and the free cubes as rows of (i, j, k, side)."""
    data = read_bytes(path)
    with decoding(path, "an OctoMap"):
        end = re.search(rb"(?m)^data[^\n]*\n", data)
        if end is None or not data.startswith((_BINARY, _FULL)):
            raise InputError("", "is truncated, or is not an OctoMap: it has no whole header")
        header = dict(re.findall(rb"(?m)^(id|size|res)\s+(\S+)", data[: end.start()]))
        size, resolution = int(header[b"size"]), float(header[b"res"])
        if not 0 < resolution < np.inf:
            raise InputError("", f"is damaged: its resolution is {resolution:g}")
        if size <= 0:
            raise InputError("", "is empty: its tree has no nodes")
        check_size("", size, MAX_VOXELS, "nodes")
        if data.startswith(_BINARY):
            return resolution, *_binary_leaves(data[end.end() :], size)
        return resolution, *_full_leaves(data[end.end() :], size, header[b"id"])


def _binary_leaves(body: bytes, size: int) -> tuple[Ints, Ints]:
    words = np.frombuffer(body, "<u2", min(len(body) // 2, size))
    kinds = (words[:, None] >> np.arange(0, 16, 2, dtype=np.uint16) & 3).astype(np.uint8)
    if np.count_nonzero(kinds[:1]) >= size:
        raise InputError("", f"is damaged: it has more nodes than the {size} that its header says")
    parents = _cubes(kinds == _PARENT)
    kinds = kinds[: len(parents)]
    _check_count(1 + int(np.count_nonzero(kinds)), size, body[2 * len(parents) :])
    occupied, free = np.nonzero(kinds == _OCCUPIED), np.nonzero(kinds == _FREE)
    return _eighths(parents[occupied[0]], occupied[1]), _eighths(parents[free[0]], free[1])


def _full_leaves(body: bytes, size: int, tree: bytes) -> tuple[Ints, Ints]:
    if tree not in _EXTRA_BYTES:
        cause = "only OcTree, ColorOcTree and OcTreeStamped can be read, so save it as .bt"
        raise InputError("", f"holds a tree of the kind {quoted(tree)}; {cause}")
    node = np.dtype([("odds", "<f4"), ("extra", "u1", (_EXTRA_BYTES[tree],)), ("children", "u1")])
    nodes = np.frombuffer(body, node, min(len(body) // node.itemsize, size))
    cubes = _cubes(np.unpackbits(nodes["children"][:, None], axis=1, bitorder="little") > 0)
    _check_count(len(cubes), size, body[node.itemsize * len(cubes) :])
    leaf, free = nodes["children"] == 0, nodes["odds"] < 0  # even odds are occupied, in OctoMap too
    return cubes[leaf & ~free], cubes[leaf & free]


def _check_count(count: int, size: int, rest: bytes) -> None:
    if count != size:
        raise InputError("", f"is damaged: it has {count} nodes, but its header says {size}")
    if rest.strip(b"\0\r\n"):
        raise InputError("", "is damaged: it holds more data after its tree")


def _cubes(children: Bools) -> Ints:
    """The cube of each node of a tree that is listed depth first, from which children it has."""
    # A subtree ends where the count of nodes still to come first falls below that at its root.
    to_come = np.concatenate([[1], 1 + (children.sum(axis=1) - 1).cumsum()])
    if to_come.all():
        raise InputError("", "is truncated or damaged: its tree ends early")
    count = int(np.argmax(to_come == 0))
    keys = to_come[: count + 1] * (count + 1) + np.arange(count + 1)
    ordered = np.sort(keys)
    cubes = np.empty((count, 4), np.int64)
    cubes[0] = *[-_ROOT_SIDE // 2] * 3, _ROOT_SIDE
    level = np.zeros(1, np.int64)
    while len(level):
        following, below = level + 1, []
        for child in range(8):
            has = children[level, child]
            nodes = following[has]
            cubes[nodes] = _eighths(cubes[level[has]], np.full(len(nodes), child))
            ends = ordered[np.searchsorted(ordered, keys[nodes] - count - 1)]
            following[has] = ends % (count + 1)
            below.append(nodes)
        level = np.concatenate(below)
    return cubes


def _eighths(cubes: Ints, child: Ints) -> Ints:
    half = cubes[:, 3:] // 2
    if not half.all():
        raise InputError("", "is damaged: its tree is too deep")
    return np.column_stack([cubes[:, :3] + half * (child[:, None] >> np.arange(3) & 1), half])
