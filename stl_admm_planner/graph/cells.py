"""Cuts the cover into convex cells, each with a known answer to every condition of the task.

A negated region is not convex, so cover regions are split along its faces. Every row of a cell
remembers which conditions need it. An automaton state keeps only the rows that its label needs,
so cells that merely touch overlap again once a cut no longer matters.
"""

from collections.abc import Callable, Container, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from stl_admm_planner.arrays import Floats, Ints
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.projection import ROUNDING, SCRATCH, nearest_point
from stl_admm_planner.geometry.sets import GAIN, INVERSE_RADII, OFFSET, ROW_WIDTH, ConvexSets
from stl_admm_planner.stl.automaton import FREE_SPACE
from stl_admm_planner.stl.normal_form import Literal, literals
from stl_admm_planner.stl.syntax import And, Constant, Formula, Or

MAX_CELLS = 200_000
_WALL, _CUT = -1, -2  # owners of rows that no literal owns: always needed, and never


class Cells(NamedTuple):
    sets: ConvexSets
    holds: Ints  # for each cell, the conditions that are true throughout it
    needed_by: Ints  # for each row, the conditions that rest on it
    region: Ints  # for each cell, the cover region that it is part of
    margin: float  # the spatial margin by which conditions are true

    def sets_for(self, cells: Ints, labels: Ints) -> tuple[Ints, Floats]:
        """The packed sets that keep a segment in each cell's region and true to each label."""
        rows, owner = _runs(self.sets.start, cells)
        kept = self.needed_by[rows] & labels[owner] != 0
        counts = np.bincount(owner[kept], minlength=len(cells))
        return np.concatenate([[0], counts.cumsum()]), self.sets.rows[rows[kept]]


class _Piece(NamedTuple):
    region: int
    rows: Floats
    owners: tuple[int, ...]
    lower: Floats
    upper: Floats
    false: frozenset[int] = frozenset()  # negated regions that it may reach into
    true: frozenset[int] = frozenset()  # regions that it lies in


def cut_cells(
    cover: ConvexSets,
    regions: Mapping[str, ConvexSets],
    conditions: Sequence[Formula],
    margin: float,
    reach: float,
    untouchable: Container[str],
    places: Floats,
    check: Callable[[], None],
) -> Cells:
    """Cells for conditions that must hold by `margin`, which the solver may raise to `reach`.

    A margin under zero lets regions that only touch overlap. The outside of an `untouchable`
    region stays clear of it all the same, so that no plan both visits and avoids it. The
    outside of an ellipsoid keeps `places`, however near they are.
    """
    found = dict.fromkeys(literal for each in conditions for literal in literals(each))
    # Small regions first: a piece of one often lies wholly in a larger one, and needs no cut.
    size = {name: float((s.upper - s.lower).sum()) for name, s in regions.items()}
    ordered = sorted(found, key=lambda literal: (literal[1], size[literal[0]]))
    cutter = _Cutter(margin, reach)
    pieces: dict[int, list[_Piece]] = {}
    for owner, (name, inside) in enumerate(ordered):
        shape = regions[name]
        if inside:
            rows = shape.rows.copy()
            rows[:, GAIN] = 1.0
            overlap = np.minimum(cover.upper, shape.upper) - np.maximum(cover.lower, shape.lower)
            near = overlap.min(axis=1) >= min(margin, 0.0)
        else:
            rows = _outside_rows(shape.rows, places)
            if margin < 0 and name in untouchable:
                rows[:, OFFSET] += 4 * margin * rows[:, GAIN]
            near = _clearances(rows, cover.lower, cover.upper).max(axis=1) < reach
        for region in np.flatnonzero(near).tolist():
            pieces[region] = [
                part
                for piece in pieces.get(region) or [_whole(cover, region)]
                for part in (cutter.enter if inside else cutter.avoid)(piece, rows, owner)
            ]
            check()
            if cutter.count > MAX_CELLS:
                raise InputError("regions", f"cut the map into more than {MAX_CELLS} cells")
    return _assemble(cover, pieces, ordered, conditions, margin)


class _Cutter:
    def __init__(self, margin: float, reach: float) -> None:
        self.margin, self.reach = margin, reach
        self.count = 0
        self._active = np.empty(SCRATCH)

    def enter(self, piece: _Piece, rows: Floats, owner: int) -> list[_Piece]:
        """The part of a piece inside a region, and the piece itself if there is more of it."""
        inside = self._narrowed(piece, rows, owner)
        if inside is None:
            return [piece]
        inside = inside._replace(true=piece.true | {owner})
        return [inside] if self._within(piece, rows) else [piece, inside]

    def avoid(self, piece: _Piece, outside: Floats, owner: int) -> list[_Piece]:
        """Split a piece into parts that are each beyond one face of a region, and what is left."""
        clearances = _clearances(outside, piece.lower[None], piece.upper[None])[0]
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

    def _narrowed(self, piece: _Piece, rows: Floats, owner: int) -> _Piece | None:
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

    def _within(self, piece: _Piece, rows: Floats) -> bool:
        if rows[0, INVERSE_RADII]:
            corner = np.maximum(piece.upper - rows[0, :3], rows[0, :3] - piece.lower)
            scaled = np.linalg.norm(corner * rows[0, INVERSE_RADII:])
            return bool((1 - scaled) * rows[0, OFFSET] >= self.margin)
        return bool(_clearances(rows, piece.lower[None], piece.upper[None]).min() >= self.margin)


def _whole(cover: ConvexSets, region: int) -> _Piece:
    rows = cover.rows[cover.start[region] : cover.start[region + 1]]
    return _Piece(region, rows, (_WALL,) * len(rows), cover.lower[region], cover.upper[region])


def _clearances(faces: Floats, lower: Floats, upper: Floats) -> Floats:
    """For each box and half-space, the margin by which the whole box lies in the half-space."""
    normals = faces[:, :3].T
    farthest = upper @ np.maximum(normals, 0) + lower @ np.minimum(normals, 0)
    return (faces[:, OFFSET] - farthest) / faces[:, GAIN]


def _outside_rows(rows: Floats, places: Floats) -> Floats:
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
    directions = np.concatenate([directions, scaled[(distances > 1) & (distances < 1.2)]])
    normals = directions / np.linalg.norm(directions, axis=1)[:, None] * inverse_radii
    lengths = np.linalg.norm(normals, axis=1)
    outside = np.zeros((len(normals), ROW_WIDTH))
    outside[:, :3] = -normals / lengths[:, None]
    outside[:, OFFSET] = -(1 + normals @ centre) / lengths
    outside[:, GAIN] = 1 / (rows[0, OFFSET] * lengths)
    return outside


def _assemble(
    cover: ConvexSets,
    cut: Mapping[int, list[_Piece]],
    ordered: Sequence[Literal],
    conditions: Sequence[Formula],
    margin: float,
) -> Cells:
    """Pack the untouched cover regions and the pieces of the others."""
    numbers = {literal: owner for owner, literal in enumerate(ordered)}
    answers: dict[tuple[frozenset[int], frozenset[int]], tuple[int, list[int]]] = {}

    def answer(true: frozenset[int], false: frozenset[int]) -> tuple[int, list[int]]:
        if (true, false) not in answers:
            known = {
                literal
                for literal, owner in numbers.items()
                if (owner in true if literal[1] else owner not in false)
            }
            holds, needed_by = 0, [0] * len(ordered) + [0, FREE_SPACE]
            for bit, condition in enumerate(conditions):
                reasons = _reasons(condition, known)
                holds |= (reasons is not None) << bit
                for literal in reasons or ():
                    needed_by[numbers[literal]] |= 1 << bit
            answers[true, false] = holds, needed_by
        return answers[true, false]

    untouched = np.ones(len(cover.lower), bool)
    untouched[list(cut)] = False
    whole = np.flatnonzero(untouched)
    rows, _ = _runs(cover.start, whole)
    pieces = [piece for group in cut.values() for piece in group]
    holds = [answer(frozenset(), frozenset())[0]] * len(whole)
    needed_by = [FREE_SPACE] * len(rows)
    for piece in pieces:
        piece_holds, needs = answer(piece.true, piece.false)
        holds.append(piece_holds)
        needed_by += [needs[owner] for owner in piece.owners]
    sets = ConvexSets(
        np.cumsum([0, *np.diff(cover.start)[whole].tolist(), *(len(p.rows) for p in pieces)]),
        np.concatenate([cover.rows[rows], *(piece.rows for piece in pieces)]),
        np.concatenate([cover.lower[whole], *(piece.lower[None] for piece in pieces)]),
        np.concatenate([cover.upper[whole], *(piece.upper[None] for piece in pieces)]),
    )
    region = np.array(whole.tolist() + [piece.region for piece in pieces], np.int64)
    return Cells(sets, np.array(holds, np.int64), np.array(needed_by, np.int64), region, margin)


def _reasons(condition: Formula, known: set[Literal]) -> list[Literal] | None:
    """Known literals that make a condition true, or None if there are none."""
    if isinstance(condition, Constant):
        return [] if condition.value else None
    if isinstance(condition, And | Or):
        found = [r for each in condition.operands if (r := _reasons(each, known)) is not None]
        if isinstance(condition, Or):
            return found[0] if found else None
        complete = len(found) == len(condition.operands)
        return [literal for each in found for literal in each] if complete else None
    literal = next(literals(condition))
    return [literal] if literal in known else None


def _runs(start: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """The entries of the chosen runs of a packed array, and for each its place in `chosen`."""
    counts = start[chosen + 1] - start[chosen]
    owner = np.repeat(np.arange(len(chosen)), counts)
    return np.arange(len(owner)) + (start[chosen] - (counts.cumsum() - counts))[owner], owner
