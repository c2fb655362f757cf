"""Cuts the cover into convex cells, each with a known answer to every condition of the task.

A negated region is not convex, so cover regions are split along its faces. Every row of a cell
remembers which conditions need it. An automaton state keeps only the rows that its label needs,
so cells that merely touch overlap again once a cut no longer matters.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stl_admm_planner.arrays import Floats, Ints
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.sets import GAIN, ConvexSets, narrowed
from stl_admm_planner.graph.pieces import Cutter, Piece, box_margins, outside_rows, whole_piece
from stl_admm_planner.stl.automaton import FREE_SPACE
from stl_admm_planner.stl.normal_form import Literal, literals
from stl_admm_planner.stl.syntax import And, Constant, Formula, Or

MAX_CELLS = 200_000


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


def cut_cells(
    cover: ConvexSets,
    regions: Mapping[str, ConvexSets],
    conditions: Sequence[Formula],
    margin: float,
    reach: float,
    growth: Mapping[Literal, float],
    places: Floats,
    check: Callable[[], None],
) -> Cells:
    """Cells for conditions that must hold by `margin`, which the solver may raise to `reach`.

    A margin under zero lets regions that only touch overlap. `growth` moves the boundaries of
    some literals further out. The outside of an ellipsoid keeps `places`, however near they are.
    """
    found = dict.fromkeys(literal for each in conditions for literal in literals(each))
    # Small regions first: a piece of one often lies wholly in a larger one, and needs no cut.
    size = {name: float((s.upper - s.lower).sum()) for name, s in regions.items()}
    ordered = sorted(found, key=lambda literal: (literal[1], size[literal[0]]))
    cutter = Cutter(margin, reach)
    pieces: dict[int, list[Piece]] = {}
    for owner, (name, inside) in enumerate(ordered):
        shape = regions[name]
        if inside:
            rows = shape.rows.copy()
            rows[:, GAIN] = 1.0
            overlap = np.minimum(cover.upper, shape.upper) - np.maximum(cover.lower, shape.lower)
            near = overlap.min(axis=1) >= min(margin, 0.0)
        else:
            rows = outside_rows(shape.rows, places)
            near = box_margins(rows, cover.lower, cover.upper).max(axis=1) < reach
        if (name, inside) in growth:
            rows = narrowed(rows, -growth[name, inside] * rows[:, GAIN])
        for region in np.flatnonzero(near).tolist():
            pieces[region] = [
                part
                for piece in pieces.get(region) or [whole_piece(cover, region)]
                for part in (cutter.enter if inside else cutter.avoid)(piece, rows, owner)
            ]
            check()
            if cutter.count > MAX_CELLS:
                raise InputError("regions", f"cut the map into more than {MAX_CELLS} cells")
    return _assemble(cover, pieces, ordered, conditions, margin)


def _assemble(
    cover: ConvexSets,
    cut: Mapping[int, list[Piece]],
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
            # The last two are for the negative owners: a mere cut, and a wall.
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
