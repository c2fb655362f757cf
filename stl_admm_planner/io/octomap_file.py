"""OctoMap's binary trees (.bt).

The format is a text header and then two bits for each child of each node, depth first. Reading it
here spares every install a binding to the C++ library, which takes over 30 MB.
"""

import re
import struct
from pathlib import Path

import numpy as np

from stl_admm_planner.arrays import Ints
from stl_admm_planner.errors import InputError
from stl_admm_planner.io.files import decoding, read_bytes
from stl_admm_planner.size_limits import MAX_VOXELS, check_size

_ROOT_SIDE = 2**16  # cells; the root is centred on the origin
_FREE, _OCCUPIED, _PARENT = 1, 2, 3


def read_octomap(path: Path) -> tuple[float, Ints, Ints]:
    """The resolution, and the occupied and the free cubes as rows of (i, j, k, side)."""
    data = read_bytes(path)
    with decoding(path, "a binary OctoMap"):
        end = re.search(rb"(?m)^data[^\n]*\n", data)
        if end is None or not data.startswith(b"# Octomap OcTree binary file"):
            raise ValueError("its header is missing")
        header = dict(re.findall(rb"(?m)^(size|res)\s+(\S+)", data[: end.start()]))
        size, resolution = int(header[b"size"]), float(header[b"res"])
        if not 0 < resolution < np.inf:
            raise ValueError(f"its resolution is {resolution:g}")
        if not size:
            raise InputError(str(path), "is empty: its tree has no nodes")
        check_size(str(path), size, MAX_VOXELS, "nodes")
        nodes = _nodes(data[end.end() :], size)
        if len(nodes) + 1 != size:
            raise ValueError(f"it has {len(nodes) + 1} nodes, but its header says {size}")
    return resolution, nodes[nodes[:, 4] == _OCCUPIED, :4], nodes[nodes[:, 4] == _FREE, :4]


def _nodes(body: bytes, size: int) -> Ints:
    """Every node under the root, as a row of (i, j, k, side, kind)."""
    words = struct.iter_unpack("<H", memoryview(body)[: len(body) // 2 * 2])
    waiting, parents = [(*[-_ROOT_SIDE // 2] * 3, _ROOT_SIDE)], []
    count = 1
    for (word,) in words:
        count += ((word | word >> 1) & 0x5555).bit_count()
        if count > size:
            raise ValueError(f"it has more nodes than the {size} that its header says")
        i, j, k, side = waiting.pop()
        half = side // 2
        if not half:
            raise ValueError("its tree is too deep")
        parents.append((i, j, k, half, word))
        if word & word >> 1 & 0x5555:
            waiting += [
                (i + half * (child & 1), j + half * (child >> 1 & 1), k + half * (child >> 2), half)
                for child in range(7, -1, -1)
                if word >> 2 * child & 3 == _PARENT
            ]
        if not waiting:
            break
    if waiting:
        raise ValueError("its tree ends early")
    table = np.array(parents, np.int64)
    kinds = table[:, 4:] >> 2 * np.arange(8) & 3
    parent, child = np.nonzero(kinds)
    sides = table[parent, 3:4]
    corners = table[parent, :3] + sides * (child[:, None] >> np.arange(3) & 1)
    return np.column_stack([corners, sides, kinds[parent, child]])
