"""Grows a cell into a large convex set, which has only the faces that it needs."""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.cutting import Cut, Knives
from stl_admm_planner.geometry.draft import (
    Draft,
    box_room,
    copy_row,
    draft_for,
    fit_box,
    is_solid,
    lies_within,
    put,
    set_box,
)
from stl_admm_planner.geometry.sets import ROW_WIDTH, ConvexSets
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine
from stl_admm_planner.runtime.runs import longest


class Growth(NamedTuple):
    """Cells that were cut at `margin`. The solver may raise that to `reach`."""

    regions: ConvexSets
    knives: Knives
    cut: Cut
    margin: float
    reach: float


class _Scratch(NamedTuple):
    cell: Draft
    grown: Draft
    sources: Ints  # for each row that the set has gained, the knives' row that it is
    gaps: Floats  # from the cell to each knife that is still to be shut out


@kernel
def grow(growth: Growth, cells: Ints, needed: Bools) -> ConvexSets:
    """For each cell, a set in its region that is clear of the solids and true to some literals.

    `needed` has a row of literals for each cell, all of which hold in it.
    """
    regions, knives = growth.regions, growth.knives
    most = longest(regions.start) + len(knives.sets.rows) + len(knives.inside)
    scratch = _Scratch(
        draft_for(longest(growth.cut.sets.start) + 1), draft_for(most), np.empty(most, np.int64),
        np.empty(len(knives.inside)),
    )  # fmt: skip
    start, rows = np.zeros(len(cells) + 1, np.int64), np.empty((16 * len(cells), ROW_WIDTH))
    lower, upper, box = np.empty((len(cells), 3)), np.empty((len(cells), 3)), scratch.grown.box
    for at in range(len(cells)):
        region = growth.cut.region[cells[at]]
        first, own = regions.start[region], regions.start[region + 1] - regions.start[region]
        for row in range(own):
            put(scratch.grown, row, regions.rows, first + row, 0.0, 1.0)
        set_box(box, regions.lower[region], regions.upper[region])
        count = _grow(growth, cells[at], needed[at], scratch, own)
        start[at + 1] = start[at] + count
        if start[at + 1] > len(rows):
            written, rows = rows, np.empty((2 * start[at + 1], ROW_WIDTH))
            for row in range(start[at]):
                copy_row(written, row, rows, row)
        for row in range(count):
            source = regions.rows if row < own else knives.sets.rows
            copy_row(
                source, first + row if row < own else scratch.sources[row], rows, start[at] + row
            )
        for axis in range(3):
            lower[at, axis], upper[at, axis] = box[0, axis], box[1, axis]
    return ConvexSets(start, rows[: start[-1]], lower, upper)


@subroutine
def _grow(growth: Growth, cell: int, needed: Bools, scratch: _Scratch, count: int) -> int:
    """Add the positive literals, then a face of each outline that nearer ones do not hide."""
    knives, cells, (own, grown, sources, gaps) = growth.knives, growth.cut.sets, scratch
    start, rows, size = (
        knives.sets.start,
        knives.sets.rows,
        cells.start[cell + 1] - cells.start[cell],
    )
    for row in range(size):
        put(own, row, cells.rows, cells.start[cell] + row, 0.0, 1.0)
    set_box(own.box, cells.lower[cell], cells.upper[cell])
    for knife in range(len(gaps)):
        gaps[knife] = np.inf
        if knife >= knives.solids and not needed[knife - knives.solids]:
            continue
        if knives.inside[knife]:
            for row in range(start[knife], start[knife + 1]):
                put(grown, count, rows, row, 0.0, 1.0)
                sources[count], count = row, count + 1
        elif not _is_beyond(knives, knife, growth.reach, grown.box):
            gaps[knife] = -np.inf
            for face in range(start[knife], start[knife + 1]):
                gaps[knife] = max(gaps[knife], box_room(rows, face, growth.margin, own.box))
    fit_box(grown, count, grown.box)
    while True:
        nearest, gap = 0, np.inf
        for knife in range(len(gaps)):
            if gaps[knife] < gap:
                nearest, gap = knife, gaps[knife]
        if gap == np.inf:
            return count
        gaps[nearest], faces = np.inf, (start[nearest], start[nearest + 1])
        for face in range(faces[0], faces[1]):
            put(grown, count + face - faces[0], rows, face, growth.reach, -1.0)
        if not is_solid(grown, count + faces[1] - faces[0]):
            continue
        sources[count] = _parting_face(own, size, rows, faces, growth.margin)
        put(grown, count, rows, sources[count], 0.0, 1.0)
        count += 1
        fit_box(grown, count, grown.box)
        for knife in range(len(gaps)):
            if gaps[knife] < np.inf and _is_beyond(knives, knife, growth.reach, grown.box):
                gaps[knife] = np.inf


@subroutine
def _is_beyond(knives: Knives, knife: int, margin: float, box: Floats) -> bool:
    for face in range(knives.sets.start[knife], knives.sets.start[knife + 1]):
        if box_room(knives.sets.rows, face, margin, box) >= 0.0:
            return True
    return False


@subroutine
def _parting_face(
    cell: Draft, size: int, rows: Floats, faces: tuple[int, int], margin: float
) -> int:
    """Of the faces that the cell lies beyond, the one that leaves its box most room."""
    best, most = faces[0], (False, -np.inf)
    for face in range(faces[0], faces[1]):
        room = box_room(rows, face, margin, cell.box)
        if (True, room) > most:
            merit = lies_within(cell, size, rows, face, margin), room
            if merit > most:
                best, most = face, merit
    return best
