"""Splits one convex piece of the cover along the faces of a named region."""

from itertools import product
from typing import NamedTuple

import numpy as np

from stl_admm_planner.arrays import Floats
from stl_admm_planner.geometry.projection import ROUNDING, SCRATCH, nearest_point
from stl_admm_planner.geometry.sets import GAIN, INVERSE_RADII, OFFSET, ROW_WIDTH, ConvexSets

_WALL, _CUT = -1, -2  # owners of rows that no literal owns: always needed, and never


class Piece(NamedTuple):
    region: int
    rows: Floats
    owners: tuple[int, ...]
    lower: Floats
    upper: Floats
    false: frozenset[int] = frozenset()  # negated regions that it may reach into
    true: frozenset[int] = frozenset()  # regions that it lies in


class Cutter:
    def __init__(self, margin: float, reach: float) -> None:
        self.margin, self.reach = margin, reach
        self.count = 0
        self._active = np.empty(SCRATCH)

    def enter(self, piece: Piece, rows: Floats, owner: int) -> list[Piece]:
        """The part of a piece inside a region, and the piece itself if there is more of it."""
        inside = self._narrowed(piece, rows, owner)
        if inside is None:
            return [piece]
        inside = inside._replace(true=piece.true | {owner})
        return [inside] if self._within(piece, rows) else [piece, inside]

    def avoid(self, piece: Piece, outside: Floats, owner: int) -> list[Piece]:
        """Split a piece into parts that are each beyond one face of a region, and what is left."""
        clearances = box_margins(outside, piece.lower[None], piece.upper[None])[0]
        best = int(clearances.argmax())
        if clearances[best] >= self.margin:
            rows = np.concatenate([piece.rows, outside[best : best + 1]])
            return [piece._replace(rows=rows, owners=(*piece.owners, owner))]
        centre = (piece.lower + piece.upper) / 2
        parts = []
        for face in np.argsort(outside[:, :3] @ centre - outside[:, OFFSET], kind="stable"):
            beyond = self._narrowed(piece, outside[face : face + 1], owner)
            if beyond is None:
                continue
            parts.append(beyond)
            cut = -outside[face : face + 1]
            cut[:, OFFSET] += cut[:, GAIN] * -self.margin
            cut[:, GAIN:] = 0.0
            rest = self._narrowed(piece, cut, _CUT)
            if rest is None:
                return parts
            piece = rest
        return [*parts, piece._replace(false=piece.false | {owner})]

    def _narrowed(self, piece: Piece, rows: Floats, owner: int) -> Piece | None:
        """The piece with more rows, or None if no volume is left."""
        joined = np.concatenate([piece.rows, rows])
        shrunk = joined.copy()
        shrunk[:, OFFSET] -= 4 * ROUNDING
        if not nearest_point(shrunk, self.margin, (piece.lower + piece.upper) / 2, self._active):
            return None
        lower, upper = piece.lower.copy(), piece.upper.copy()
        for row in rows.tolist():
            depth = row[OFFSET] - row[GAIN] * self.margin
            for axis in range(3):
                if row[INVERSE_RADII + axis]:
                    radius = depth / row[OFFSET] / row[INVERSE_RADII + axis]
                    lower[axis] = max(lower[axis], row[axis] - radius)
                    upper[axis] = min(upper[axis], row[axis] + radius)
                elif row[axis] == 1.0 and not row[INVERSE_RADII]:
                    upper[axis] = min(upper[axis], depth)
                elif row[axis] == -1.0 and not row[INVERSE_RADII]:
                    lower[axis] = max(lower[axis], -depth)
        self.count += 1
        owners = piece.owners + (owner,) * len(rows)
        return piece._replace(rows=joined, owners=owners, lower=lower, upper=upper)

    def _within(self, piece: Piece, rows: Floats) -> bool:
        if rows[0, INVERSE_RADII]:
            corner = np.maximum(piece.upper - rows[0, :3], rows[0, :3] - piece.lower)
            scaled = np.linalg.norm(corner * rows[0, INVERSE_RADII:])
            return bool((1 - scaled) * rows[0, OFFSET] >= self.margin)
        return bool(box_margins(rows, piece.lower[None], piece.upper[None]).min() >= self.margin)


def whole_piece(cover: ConvexSets, region: int) -> Piece:
    rows = cover.rows[cover.start[region] : cover.start[region + 1]]
    return Piece(region, rows, (_WALL,) * len(rows), cover.lower[region], cover.upper[region])


def box_margins(faces: Floats, lower: Floats, upper: Floats) -> Floats:
    """For each box and half-space, the margin by which the whole box lies in the half-space."""
    normals = faces[:, :3].T
    farthest = upper @ np.maximum(normals, 0) + lower @ np.minimum(normals, 0)
    return (faces[:, OFFSET] - farthest) / faces[:, GAIN]


def outside_rows(rows: Floats, places: Floats) -> Floats:
    """Half-spaces outside a region: beyond each face, or beyond tangents of an ellipsoid."""
    if not rows[0, INVERSE_RADII]:
        outside = -rows
        outside[:, GAIN:] = 0.0
        outside[:, GAIN] = 1.0
        return outside
    centre, inverse_radii = rows[0, :3], rows[0, INVERSE_RADII:]
    if inverse_radii[2]:
        directions = np.array([d for d in product((-1.0, 0.0, 1.0), repeat=3) if any(d)])
    else:
        angles = np.arange(16) * np.pi / 8
        directions = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]).round(15)
    scaled = (places - centre) * inverse_radii
    distances = np.linalg.norm(scaled, axis=1)
    directions = np.concatenate([directions, scaled[(distances > 0.999) & (distances < 1.2)]])
    normals = directions / np.linalg.norm(directions, axis=1)[:, None] * inverse_radii
    lengths = np.linalg.norm(normals, axis=1)
    outside = np.zeros((len(normals), ROW_WIDTH))
    outside[:, :3] = -normals / lengths[:, None]
    outside[:, OFFSET] = -(1 + normals @ centre) / lengths
    outside[:, GAIN] = 1 / (rows[0, OFFSET] * lengths)
    return outside
