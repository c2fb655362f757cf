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
from stl_admm_planner.runtime.runs import longest
from stl_admm_planner.runtime.size_limits import MAX_CELL_LITERALS, MAX_CELLS

_REGION, _LINK = range(2)  # columns of a cell; its region is _GONE once it is inside a solid
_PREVIOUS, _MARK = range(2)  # of a link
_CELLS, _LINKS, _KNIFE, _AT, _LAST = range(5)  # counts, and the cells that a knife has yet to cut
_WORK_PER_CALL = 2000  # cells, between looks at the clock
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
    table, most = _table_for(regions, knives), len(regions.lower) + MAX_CELLS
    while table.counts[_KNIFE] < len(knives.inside):
        check()
        if not _advance(table, knives, float(margin)):
            table = _enlarged(table)
        if table.counts[_CELLS] > most:
            last = table.counts[_KNIFE] - (table.counts[_AT] == 0)
            field = "obstacles" if last < knives.solids else "regions"
            raise InputError(field, f"cut the map into more than {MAX_CELLS:,} cells")
    kept = (table.cells[: table.counts[_CELLS], _REGION] != _GONE).nonzero()[0]
    if len(kept) * (len(knives.inside) - knives.solids) > MAX_CELL_LITERALS:
        raise InputError("regions", f"are too many for a map of {len(kept):,} cells")
    return _finished(table, knives, kept)


@kernel
def _table_for(regions: ConvexSets, knives: Knives) -> _Table:
    count, most = len(regions.lower), longest(knives.sets.start) + 2
    room, depth = 32 * most + 512, longest(regions.start) + len(knives.sets.rows)
    table = _Table(
        regions, np.zeros(5, np.int64), np.empty((count + room, 2), np.int64),
        np.empty((count + room, 2, 3)), np.empty((room, 2), np.int64), np.empty((room, ROW_WIDTH)),
        draft_for(depth + len(knives.inside) + 2), np.empty(most),
    )  # fmt: skip
    table.counts[_CELLS] = table.counts[_LAST] = count
    for cell in range(count):
        table.cells[cell, _REGION], table.cells[cell, _LINK] = cell, _NONE
        set_box(table.boxes[cell], regions.lower[cell], regions.upper[cell])
    return table


def _enlarged(table: _Table) -> _Table:
    def longer(array: NDArray[Any], used: int) -> NDArray[Any]:
        spare = np.empty((used + 2 * len(table.scores), *array.shape[1:]), array.dtype)
        return np.concatenate([array[:used], spare])

    cells, links = table.counts[[_CELLS, _LINKS]].tolist()
    return table._replace(
        cells=longer(table.cells, cells), boxes=longer(table.boxes, cells),
        links=longer(table.links, links), rows=longer(table.rows, links),
    )  # fmt: skip


@kernel
def _advance(table: _Table, knives: Knives, margin: float) -> bool:
    """Cut for a while. False if there is no room to go on."""
    sets, counts, work = knives.sets, table.counts, 0
    while counts[_KNIFE] < len(knives.inside) and work < _WORK_PER_CALL:
        knife, work = counts[_KNIFE], work + counts[_LAST]
        faces, mark = (sets.start[knife], sets.start[knife + 1]), knife - knives.solids
        room = 2 * (faces[1] - faces[0] + 1)
        for at in range(counts[_AT], counts[_LAST]):
            if counts[_CELLS] + room > len(table.cells) or counts[_LINKS] + room > len(table.links):
                counts[_AT] = at
                return False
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
        counts[_KNIFE], counts[_AT], counts[_LAST] = knife + 1, 0, counts[_CELLS]
    return True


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
def _finished(table: _Table, knives: Knives, kept: Ints) -> Cut:
    count, literals = len(kept), len(knives.inside) - knives.solids
    start, region = np.zeros(count + 1, np.int64), np.empty(count, np.int64)
    for at in range(count):
        start[at + 1] = start[at] + _gather(table, kept[at])
    rows, truth = np.empty((start[-1], ROW_WIDTH)), np.zeros((count, literals), np.bool_)
    lower, upper = np.empty((count, 3)), np.empty((count, 3))
    for at in range(count):
        region[at], link = table.cells[kept[at], _REGION], table.cells[kept[at], _LINK]
        for row in range(_gather(table, kept[at])):
            copy_row(table.draft.rows, row, rows, start[at] + row)
            rows[start[at] + row, GAIN] = 0.0
        for axis in range(3):
            lower[at, axis], upper[at, axis] = table.draft.box[0, axis], table.draft.box[1, axis]
        for literal in range(literals):
            truth[at, literal] = not knives.inside[knives.solids + literal]
        while link != _NONE:
            mark = table.links[link, _MARK]
            if mark != _NONE:
                truth[at, mark] = knives.inside[knives.solids + mark]
            link = table.links[link, _PREVIOUS]
    return Cut(ConvexSets(start, rows, lower, upper), region, truth)
