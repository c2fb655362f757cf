"""Cuts convex regions into cells, along the faces of solids and of named regions.

A cell that a shape's outline crosses is split into one part beyond each face and a remainder. A
cell keeps only the faces that bound it, so its size does not grow with the number of shapes.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.draft import (
    Draft,
    box_room,
    copy_row,
    draft_for,
    fit_box,
    is_solid,
    is_upright,
    lies_within,
    middle,
    put,
    set_box,
)
from stl_admm_planner.geometry.sets import (
    GAIN,
    INVERSE_RADII,
    OFFSET,
    ROW_WIDTH,
    THIN,
    ConvexSets,
    excess,
)
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine
from stl_admm_planner.runtime.size_limits import MAX_CELL_LITERALS, MAX_CELLS

_REGION, _LINK = range(2)  # columns of a cell; its region is _GONE once it is inside a solid
_PREVIOUS, _MARK = range(2)  # of a link
_CELLS, _LINKS = range(2)
_GONE = _NONE = -1


class Knives(NamedTuple):
    """The shapes to cut by: first `solids` of them, and then the literals of a task.

    For a literal that is `inside` a shape the rows are the shape's own. For all others they are
    an outline: half-spaces, each of which lies wholly outside the shape.
    """

    sets: ConvexSets
    inside: Bools
    solids: int


class Cut(NamedTuple):
    sets: ConvexSets
    region: Ints  # for each cell, the region that it is part of
    truth: Bools  # for each cell and literal, whether it holds throughout by the margin


class _Table(NamedTuple):
    """A cell is its region and a chain of links, each with one more row. Siblings share links."""

    regions: ConvexSets
    counts: Ints
    cells: Ints
    boxes: Floats
    links: Ints  # a marked link says that the cell is in a literal's shape, or may be
    rows: Floats
    draft: Draft
    scores: Floats  # scratch: one for each face of a knife


def cut(regions: ConvexSets, knives: Knives, margin: float, check: Callable[[], None]) -> Cut:
    """Cells that make up the regions less the solids. Those in a positive literal are extra."""
    count, faces = len(regions.lower), np.diff(knives.sets.start)
    most = int(faces.max(initial=0)) + 2
    depth = int(np.diff(regions.start).max() + faces.sum()) + len(faces) + 2
    table = _Table(
        regions, np.array([count, 0]), np.column_stack([np.arange(count), np.full(count, _NONE)]),
        np.stack([regions.lower, regions.upper], axis=1), np.empty((0, 2), np.int64),
        np.empty((0, ROW_WIDTH)), draft_for(depth), np.empty(most),
    )  # fmt: skip
    table = _enlarged(table, 16 * most + 256)
    for knife in range(len(faces)):
        check()
        done, last = 0, int(table.counts[_CELLS])
        while (done := _cut_by(table, knives, knife, margin, done, last)) < last:
            check()
            table = _enlarged(table, most)
        if table.counts[_CELLS] > count + MAX_CELLS:
            field = "obstacles" if knife < knives.solids else "regions"
            raise InputError(field, f"cut the map into more than {MAX_CELLS:,} cells")
    return _finished(table, knives)


def _enlarged(table: _Table, more: int) -> _Table:
    def longer(array: NDArray[Any], used: int) -> NDArray[Any]:
        spare = np.empty((used + 2 * more, *array.shape[1:]), array.dtype)
        return np.concatenate([array[:used], spare])

    cells, links = table.counts.tolist()
    return table._replace(
        cells=longer(table.cells, cells), boxes=longer(table.boxes, cells),
        links=longer(table.links, links), rows=longer(table.rows, links),
    )  # fmt: skip


def _finished(table: _Table, knives: Knives) -> Cut:
    kept = np.flatnonzero(table.cells[: table.counts[_CELLS], _REGION] != _GONE)
    inside = knives.inside[knives.solids :]
    if len(kept) * len(inside) > MAX_CELL_LITERALS:
        raise InputError("regions", f"are too many for a map of {len(kept):,} cells")
    start, marked = np.zeros(len(kept) + 1, np.int64), np.zeros((len(kept), len(inside)), bool)
    rows = np.empty((12 * len(kept) + len(table.regions.rows), ROW_WIDTH))
    while _write(table, kept, start, rows, marked) > len(rows):
        rows = np.empty((start[-1], ROW_WIDTH))
    sets = ConvexSets(start, rows[: start[-1]], table.boxes[kept, 0], table.boxes[kept, 1])
    return Cut(sets, table.cells[kept, _REGION], marked == inside)


@kernel
def _cut_by(table: _Table, knives: Knives, knife: int, margin: float, cell: int, last: int) -> int:
    """Cut the cells from `cell` up to `last`. Returns the first that there was no room to cut."""
    sets, counts = knives.sets, table.counts
    faces, mark = (sets.start[knife], sets.start[knife + 1]), knife - knives.solids
    room = 2 * (faces[1] - faces[0] + 1)
    for at in range(cell, last):
        if counts[_CELLS] + room > len(table.cells) or counts[_LINKS] + room > len(table.links):
            return at
        if table.cells[at, _REGION] == _GONE:
            continue
        if not knives.inside[knife]:
            _avoid(table, at, sets.rows, faces, margin, mark)
            continue
        apart = False
        for axis in range(3):
            apart |= sets.lower[knife, axis] > table.boxes[at, 1, axis] + THIN
            apart |= sets.upper[knife, axis] < table.boxes[at, 0, axis] - THIN
        if not apart:
            _enter(table, at, sets.rows, faces, margin, mark)
    return last


@subroutine
def _enter(
    table: _Table, cell: int, rows: Floats, faces: tuple[int, int], margin: float, mark: int
) -> None:
    """Mark a cell that lies in a shape. If only a part of it does, add that as another cell."""
    draft, count = table.draft, _gather(table, cell)
    link, size = table.cells[cell, _LINK], count
    for face in range(faces[0], faces[1]):
        if rows[face, INVERSE_RADII] and rows[face, OFFSET] - rows[face, GAIN] * margin < THIN:
            return
        if not lies_within(draft, size, rows, face, margin):
            put(draft, size, rows, face, margin, 1.0)
            size += 1
            if not is_solid(draft, size):
                return
    for row in range(count, size):
        link = _link(table, link, row, _NONE)
    link = _link(table, link, _NONE, mark)
    if size == count:
        table.cells[cell, _LINK] = link
    else:
        _add_cell(table, cell, link, size)


@subroutine
def _avoid(
    table: _Table, cell: int, rows: Floats, faces: tuple[int, int], margin: float, mark: int
) -> None:
    """Split off what lies beyond each face of an outline. The rest is marked, or is solid."""
    for face in range(faces[0], faces[1]):
        if box_room(rows, face, margin, table.boxes[cell]) >= 0.0:
            return
    draft, scores, count = table.draft, table.scores, _gather(table, cell)
    (x, y, z), link = middle(draft.box), table.cells[cell, _LINK]
    for face in range(faces[0], faces[1]):
        if lies_within(draft, count, rows, face, margin):
            return
        scores[face - faces[0]] = -excess(rows, face, x, y, z)
    for _ in range(faces[1] - faces[0]):
        face = _next_face(rows, faces, scores)
        put(draft, count, rows, face, margin, 1.0)
        if not is_solid(draft, count + 1):
            continue
        if lies_within(draft, count, rows, face, margin):
            _replace(table, cell, link, count)
            return
        put(draft, count, rows, face, margin, 1.0)
        _add_cell(table, cell, _link(table, link, count, _NONE), count + 1)
        put(draft, count, rows, face, margin, -1.0)
        link, count = _link(table, link, count, _NONE), count + 1
    if mark < 0:
        table.cells[cell, _REGION] = _GONE
    else:
        _replace(table, cell, _link(table, link, _NONE, mark), count)


@subroutine
def _next_face(rows: Floats, faces: tuple[int, int], scores: Floats) -> int:
    """Upright faces first, which keep the other cuts local; then the one with most behind it."""
    best, most = 0, (False, -np.inf)
    for face in range(faces[0], faces[1]):
        score = scores[face - faces[0]]
        if score > -np.inf and (is_upright(rows, face), score) > most:
            best, most = face, (is_upright(rows, face), score)
    scores[best - faces[0]] = -np.inf
    return best


@subroutine
def _link(table: _Table, previous: int, row: int, mark: int) -> int:
    """Add a link with a row of the draft, or with one that bounds nothing."""
    link = table.counts[_LINKS]
    table.counts[_LINKS] += 1
    table.links[link, _PREVIOUS], table.links[link, _MARK] = previous, mark
    if row != _NONE:
        copy_row(table.draft.rows, row, table.rows, link)
    return link


@subroutine
def _add_cell(table: _Table, parent: int, link: int, count: int) -> None:
    cell = table.counts[_CELLS]
    table.counts[_CELLS] += 1
    table.cells[cell, _REGION] = table.cells[parent, _REGION]
    _replace(table, cell, link, count)


@subroutine
def _replace(table: _Table, cell: int, link: int, count: int) -> None:
    """Make a cell the set of the draft's first rows."""
    table.cells[cell, _LINK] = link
    set_box(table.boxes[cell], table.draft.box[0], table.draft.box[1])
    fit_box(table.draft, count, table.boxes[cell])


@subroutine
def _gather(table: _Table, cell: int) -> int:
    """Put a cell into the draft, but for the rows that its box shows to be idle."""
    draft, regions, count = table.draft, table.regions, 0
    set_box(draft.box, table.boxes[cell, 0], table.boxes[cell, 1])
    region, link = table.cells[cell, _REGION], table.cells[cell, _LINK]
    for row in range(regions.start[region], regions.start[region + 1]):
        put(draft, count, regions.rows, row, 0.0, 1.0)
        count += box_room(draft.rows, count, 0.0, draft.box) <= THIN
    while link != _NONE:
        if table.links[link, _MARK] == _NONE and box_room(table.rows, link, 0.0, draft.box) <= THIN:
            copy_row(table.rows, link, draft.rows, count)
            count += 1
        link = table.links[link, _PREVIOUS]
    return count


@kernel
def _write(table: _Table, kept: Ints, start: Ints, rows: Floats, marked: Bools) -> int:
    """Returns how many rows the cells have. They are written only if there is room."""
    for at in range(len(kept)):
        count, link = _gather(table, kept[at]), table.cells[kept[at], _LINK]
        start[at + 1] = start[at] + count
        for row in range(count if start[at + 1] <= len(rows) else 0):
            copy_row(table.draft.rows, row, rows, start[at] + row)
            rows[start[at] + row, GAIN] = 0.0
        while link != _NONE:
            if table.links[link, _MARK] != _NONE:
                marked[at, table.links[link, _MARK]] = True
            link = table.links[link, _PREVIOUS]
    return start[-1]
