"""Cuts convex regions to a workspace and around obstacles of any shape.

A region is split along the obstacles' faces into pieces that make up its free part exactly. Each
piece then grows until obstacles stop it, and swallows smaller pieces as it does.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stl_admm_planner.arrays import Floats
from stl_admm_planner.geometry.polyhedra import (
    SLACK,
    THIN,
    box_rows,
    excesses,
    half_spaces,
    has_depth,
    meeting,
    packed,
    vertices_of,
    without_redundant,
)
from stl_admm_planner.geometry.sets import INVERSE_RADII, OFFSET, ROW_WIDTH, ConvexSets, padded
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.maps.wrapping import reach_of, shrunk, wrapped

Region = tuple[Floats, Floats, Floats]  # rows, lower corner, upper corner

_FAR = 10.0  # times the size of the free space, past which an obstacle is cut off


class _Solid(NamedTuple):
    faces: Floats
    vertices: Floats
    bounds: Floats


def carve(
    sets: ConvexSets,
    workspace: Shape | None,
    obstacles: Sequence[Shape],
    radius: float,
    keep: Sequence[ArrayLike],
    check: Callable[[float], None],
) -> ConvexSets:
    """What the sets hold of the points `radius` inside the workspace and outside the obstacles.

    Nothing is lost but slivers beside round outlines, and none of the points to `keep`.
    `check` is called often with the fraction done, and may raise.
    """
    dimension = 3 if (sets.upper[:, 2] > sets.lower[:, 2]).any() else 2
    fence = np.zeros((0, ROW_WIDTH)) if workspace is None else shrunk(workspace, radius)
    points = np.array([padded(np.asarray(point, float)) for point in keep]).reshape(-1, 3)
    extent = np.array([sets.lower.min(axis=0), sets.upper.max(axis=0)])
    solids = list(_solids(obstacles, workspace, radius, points, extent, partial(check, 0.0)))
    bounds = _bounds_of(solids)
    regions: list[Region] = []
    for index, (lower, upper) in enumerate(zip(sets.lower, sets.upper, strict=True)):
        tick = partial(check, index / len(sets.lower))
        tick()
        rows = sets.rows[sets.start[index] : sets.start[index + 1]]
        near = [solids[i] for i in np.flatnonzero(meeting(bounds, np.array([lower, upper])))]
        if not near and _encloses(fence, lower, upper):
            regions.append((rows, lower, upper))
        elif has_depth(THIN, rows, fence):
            room = (np.concatenate([rows, fence]), lower, upper)
            regions += _carve_one(room, near, dimension, tick)
    return packed(regions)


def _solids(
    obstacles: Sequence[Shape],
    workspace: Shape | None,
    radius: float,
    keep: Floats,
    extent: Floats,
    tick: Callable[[], None],
) -> Iterator[_Solid]:
    reaches = np.array([reach_of(obstacle, radius) for obstacle in obstacles])
    lower, upper = extent + _FAR * np.ptp(extent, axis=0).max() * np.array([[-1.0], [1.0]])
    for index, obstacle in enumerate(obstacles):
        tick()
        near = np.flatnonzero(meeting(reaches, reaches[index])).tolist()
        others = [obstacles[i] for i in near if i != index] + ([workspace] if workspace else [])
        faces = wrapped(obstacle, radius, others, keep)
        if (reaches[index, 0] < lower).any() or (reaches[index, 1] > upper).any():
            # A needle that long has faces too near parallel to tell where they meet.
            faces = np.concatenate([faces, box_rows(lower, upper, obstacle.dimension)])
        if has_depth(THIN, faces):
            yield _solid(faces, obstacle.dimension)


def _carve_one(
    room: Region, solids: list[_Solid], dimension: int, tick: Callable[[], None]
) -> Iterator[Region]:
    """Cut the room's flat faces and box around the solids; its ellipsoids apply afterwards."""
    rows, lower, upper = room
    curved = rows[:, INVERSE_RADII] > 0
    base = _solid(np.concatenate([box_rows(lower, upper, dimension), rows[~curved]]), dimension)
    solids = [solid for solid in solids if has_depth(THIN, rows, solid.faces)]
    grown: list[_Solid] = []
    for piece in sorted(_split(base, solids, dimension, tick), key=_size, reverse=True):
        tick()
        if not any(_holds(region, piece.vertices, SLACK) for region in grown):
            region = _grow(piece, base, solids, dimension)
            grown = [each for each in grown if not _holds(region, each.vertices, SLACK)] + [region]
    _bridge(grown, base, solids, dimension, tick)
    for region in grown:
        tick()
        if not curved.any():
            yield region.faces, region.bounds[0], region.bounds[1]
        elif has_depth(THIN, region.faces, rows[curved]):
            cut = without_redundant(np.concatenate([region.faces, rows[curved]]))
            yield cut, *_tightened(cut, region.bounds, dimension)


def _split(
    base: _Solid, solids: list[_Solid], dimension: int, tick: Callable[[], None]
) -> list[_Solid]:
    """Pieces with volume that make up what the solids leave of the base."""
    pieces = [base]
    for solid in sorted(solids, key=_size, reverse=True):
        near, before, pieces = meeting(_bounds_of(pieces), solid.bounds), pieces, []
        for piece, close in zip(before, near.tolist(), strict=True):
            if close and has_depth(THIN, piece.faces, solid.faces):
                tick()
                pieces += _around(piece, solid, dimension)
            else:
                pieces.append(piece)
    return pieces


def _around(piece: _Solid, solid: _Solid, dimension: int) -> Iterator[_Solid]:
    """The parts of a piece beyond each face of a solid, the thickest first."""
    rest = piece.faces
    thickness = excesses(solid.faces, piece.vertices).max(axis=0)
    for index in np.argsort(-thickness)[: np.count_nonzero(thickness > THIN)].tolist():
        face = solid.faces[index : index + 1]
        if has_depth(THIN, rest, -face):
            yield _solid(np.concatenate([rest, 0.0 - face]), dimension)
        rest = np.concatenate([rest, face])


def _grow(seed: _Solid, base: _Solid, solids: list[_Solid], dimension: int) -> _Solid:
    """A region around a free seed, with a face for each solid that nearer ones do not hide."""
    centre, faces = seed.vertices.mean(axis=0), base.faces
    for solid in sorted(solids, key=lambda each: float(excesses(each.faces, centre).max())):
        if has_depth(THIN, faces, solid.faces):
            faces = np.concatenate([faces, _parting(seed, solid, centre)])
    return _solid(faces, dimension)


def _parting(seed: _Solid, solid: _Solid, centre: Floats) -> Floats:
    """Half-spaces that hold the seed and shut out the solid: one, if a face of either will do."""
    normals = seed.faces[:, :3]
    pushed = half_spaces(normals, (solid.vertices @ normals.T).min(axis=0))
    for faces in (0.0 - solid.faces, pushed):
        faces = faces[excesses(faces, seed.vertices).max(axis=0) <= 2 * THIN]
        if len(faces):
            return faces[[excesses(faces, centre).argmin()]]
    return seed.faces


def _bridge(
    grown: list[_Solid],
    base: _Solid,
    solids: list[_Solid],
    dimension: int,
    tick: Callable[[], None],
) -> None:
    """Add a region across each face that two regions share, unless a third already crosses it."""
    bounds = _bounds_of(grown)
    for index, first in enumerate(grown[:]):
        tick()
        for other in np.flatnonzero(meeting(bounds[:index], first.bounds)).tolist():
            both = np.concatenate([first.faces, grown[other].faces])
            if not has_depth(-THIN, both) or has_depth(10 * THIN, both):
                continue
            both[:, OFFSET] += 2 * THIN
            middle = vertices_of(both, dimension).mean(axis=0, keepdims=True)
            if any(_holds(solid, middle, 100 * THIN) for solid in solids):
                continue
            if not any(_holds(region, middle, -100 * THIN) for region in grown):
                seed = _Solid(box_rows(middle[0], middle[0], dimension), middle, middle)
                grown.append(_grow(seed, base, solids, dimension))


def _tightened(rows: Floats, bounds: Floats, dimension: int) -> tuple[Floats, Floats]:
    """The box around a set with curved rows, by bisection from a box that holds it."""
    bounds = bounds.copy()
    for axis in range(dimension):
        for side, sign in enumerate((1.0, -1.0)):
            outer, inner = bounds[side, axis], bounds[1 - side, axis]
            beyond = half_spaces(sign * np.eye(3)[[axis]], np.zeros(1))
            for _ in range(20):
                middle = (outer + inner) / 2
                beyond[0, OFFSET] = sign * middle
                outer, inner = (outer, middle) if has_depth(0.0, rows, beyond) else (middle, inner)
            bounds[side, axis] = outer
    return bounds[0], bounds[1]


def _solid(faces: Floats, dimension: int) -> _Solid:
    faces = without_redundant(faces)
    vertices = vertices_of(faces, dimension)
    return _Solid(faces, vertices, np.array([vertices.min(axis=0), vertices.max(axis=0)]))


def _size(solid: _Solid) -> float:
    """A measure that grows with volume."""
    spread = solid.vertices - solid.vertices.mean(axis=0)
    spread = spread[:, spread.any(axis=0)]
    return float(np.linalg.det(spread.T @ spread / len(spread)))


def _holds(solid: _Solid, points: Floats, slack: float) -> bool:
    return bool(excesses(solid.faces, points).max() <= slack)


def _bounds_of(solids: list[_Solid]) -> Floats:
    return np.array([solid.bounds for solid in solids]).reshape(-1, 2, 3)


def _encloses(fence: Floats, lower: Floats, upper: Floats) -> bool:
    """Whether a box lies within flat rows."""
    farthest = np.maximum(fence[:, :3] * lower, fence[:, :3] * upper).sum(axis=1)
    return not fence[:, INVERSE_RADII].any() and bool((farthest <= fence[:, OFFSET]).all())
