"""Turns polygons, strips, fans and lines into triangles."""

from collections.abc import Sequence

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.io.meshes.mesh import check_corners
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.size_limits import MAX_TRIANGLES, check_size

_MOST_CORNERS = 5000  # of a polygon that is not convex: cutting it takes quadratic time or more


def separate(corners: Ints, size: int) -> Ints:
    """Points, lines or triangles, of `size` corners each."""
    if len(corners) % size:
        raise InputError("", "is truncated or damaged: its last face lacks a corner")
    return corners.reshape(-1, size)[:, np.minimum([0, 1, 2], size - 1)]


def strip(corners: Ints) -> Ints:
    if len(corners) < 3:
        return polyline(corners)
    return np.column_stack([corners[:-2], corners[1:-1], corners[2:]])


def fan(corners: Ints) -> Ints:
    return _fans(corners[None])[0] if len(corners) else polyline(corners)


def polyline(corners: Ints) -> Ints:
    if len(corners) < 2:
        return separate(corners, 1)
    return np.column_stack([corners[:-1], corners[1:], corners[1:]])


def polygons(vertices: Floats, corners: Ints, sizes: Ints) -> Ints:
    """Polygons whose corners follow one another. A notch, such as a doorway, stays open."""
    if sizes.min(initial=0) < 0 or sizes.sum() != len(corners):
        raise InputError("", "is truncated or damaged: its faces do not have the corners they list")
    if sizes.min(initial=3) == sizes.max(initial=3) == 3:  # as most are, so spare the copies
        return corners.reshape(-1, 3)
    check_size("", int(np.maximum(sizes - 2, 1).sum()), MAX_TRIANGLES, "triangles")
    check_corners(corners, vertices)
    starts, faces = sizes.cumsum() - sizes, [np.zeros((0, 3), np.int64)]
    for size in np.unique(sizes[sizes > 0]).tolist():
        rings = corners[starts[sizes == size, None] + np.arange(size)]
        fans = _fans(rings)
        if size > 3:
            normals = _normals(vertices[fans])
            folded = np.einsum("ijk,ik->ij", normals, normals.sum(axis=1)).min(axis=1) < 0
            for index in np.flatnonzero(folded):
                fans[index] = rings[index][_ears(vertices[rings[index]])]
        faces.append(fans.reshape(-1, 3))
    return np.concatenate(faces)


def with_holes(vertices: Floats, outline: Ints, holes: Sequence[Ints]) -> Ints:
    """One ring of corners, which runs out to each hole, round it and back."""
    check_corners(np.concatenate([outline, *holes]), vertices)
    check_size("", len(outline) + sum(map(len, holes)), _MOST_CORNERS, "corners in one face")
    normal, left = _normals(vertices[fan(outline)]).sum(axis=0), list(holes)
    while left:  # the nearest first, so that no way out crosses another hole
        gaps = [np.linalg.norm(vertices[outline, None] - vertices[hole], axis=2) for hole in left]
        nearest = int(np.argmin([each.min() for each in gaps]))
        out, back = divmod(int(gaps[nearest].argmin()), len(left[nearest]))
        hole = np.roll(left.pop(nearest), -back)
        hole = np.append(hole, hole[0])
        if _normals(vertices[fan(hole)]).sum(axis=0) @ normal > 0:
            hole = hole[::-1]
        outline = np.concatenate([outline[: out + 1], hole, outline[out:]])
    return outline


def _fans(rings: Ints) -> Ints:
    last = rings.shape[1] - 1
    steps = np.arange(1, max(last, 2))
    return rings[:, np.column_stack([0 * steps, steps, steps + 1]).clip(max=last)]


def _normals(triangles: Floats) -> Floats:
    first = triangles[..., 0, :]
    return np.cross(triangles[..., 1, :] - first, triangles[..., 2, :] - first)


def _ears(points: Floats) -> Ints:
    """Cuts off one corner at a time.

    Whichever corners are cut, the triangles' winding numbers add up to the polygon's. So they
    cover all of it even where it crosses itself, and a poor choice can only cover more.
    """
    check_size("", len(points), _MOST_CORNERS, "corners in one face that is not convex")
    normal = _normals(points[fan(np.arange(len(points)))]).sum(axis=0)
    axis = int(np.abs(normal).argmax())
    local = points - points[0]
    flat = local[:, (axis + 1) % 3] + 1j * np.sign(normal[axis]) * local[:, (axis + 2) % 3]
    ring, ears, at, misses = list(range(len(points))), [], 0, 0
    while len(ring) > 3 and misses < len(ring):
        at %= len(ring)
        ear = [ring[at - 1], ring[at], ring[(at + 1) % len(ring)]]
        if _is_ear(flat[ear], flat[ring]):
            ears.append(ear)
            del ring[at]
            misses = 0
        else:
            at, misses = at + 1, misses + 1
    return np.array([*ears, *fan(np.array(ring))])


def _is_ear(corners: np.ndarray, ring: np.ndarray) -> bool:
    """Whether a triangle turns left and holds no other corner. Points are complex numbers."""
    edges = corners[[1, 2, 0]] - corners
    turn = (edges[0].conjugate() * edges[1]).imag
    if turn <= 0:
        return bool(turn == 0)
    offsets = ring[:, None] - corners
    inside = ((edges.conjugate() * offsets).imag >= -1e-12 * turn) & (offsets != 0)
    return not inside.all(axis=1).any()
