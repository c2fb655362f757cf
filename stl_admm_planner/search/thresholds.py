"""Ways out of a start, and into a goal, that lie nearer to a region's boundary than the margin."""

from collections.abc import Callable, Iterator

import numpy as np

from stl_admm_planner.geometry.growing import grow
from stl_admm_planner.geometry.sets import GAIN, TOLERANCE, depths, narrowed
from stl_admm_planner.graph.cells import Cells
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.search.annex import Annex, Threshold
from stl_admm_planner.search.roadmap import CELL, FINISH, GOAL, NEIGHBOUR, START, Roadmap

Measure = Callable[[Floats], Floats]  # the seconds that some steps take

_MOST_LINES = 64  # from one end


def add_way_out(annex: Annex, cells: Cells, past: int, truth: Bools, measure: Measure) -> None:
    """Edges from the last node of the `past`, along which what holds at the start goes on."""
    for node, cell, length in _lines(annex, cells, START, truth, measure):
        annex.edge(past, node, cell, length)


def add_way_in(annex: Annex, cells: Cells, truth: Bools, measure: Measure) -> None:
    """A second goal node, from which no edge leads on. All that holds at the goal holds there."""
    goal, label = annex.base.points[GOAL], cells.conditions.label(truth)
    for cell in annex.base.cells_at(GOAL)[:1].tolist():
        at_rest = annex.cell(label, Threshold(cell, goal, goal, truth))
        finish = annex.node(at_rest, FINISH, beside=GOAL)
        for node, line, length in _lines(annex, cells, GOAL, truth, measure):
            annex.edge(node, finish, line, length)


def threshold_rows(cells: Cells, line: Threshold, label: int, least: float) -> Floats:
    """The set along a line. A row that its end is too near to asks for less of the margin."""
    knives = cells.growth.knives
    needed = cells.conditions.reasons(line.truth[None], cells.conditions.words([label]))
    known = cells.truth[line.cell]
    blocks = [grow(cells.growth, np.array([line.cell]), needed & known).rows]
    for knife in (knives.solids + np.flatnonzero(needed[0] & ~known)).tolist():
        rows = knives.sets.rows_at(knife)
        if not knives.inside[knife]:
            rows = rows[[np.minimum(depths(rows, line.end), depths(rows, line.inner)).argmax()]]
        blocks.append(rows)
    rows = np.concatenate(blocks)
    room = depths(rows, line.end)
    tight = (room < rows[:, GAIN] * cells.growth.reach) & (rows[:, GAIN] > 0)
    kept = np.where(tight, np.minimum(room, least * rows[:, GAIN]), 0.0)
    # Half of the rest, so that a robot which moves towards the boundary has room to turn.
    rows[tight, GAIN] = 0.5 * (room - kept)[tight] / cells.growth.reach
    return narrowed(rows, kept)


def _lines(
    annex: Annex, cells: Cells, end: int, truth: Bools, measure: Measure
) -> Iterator[tuple[int, int, float]]:
    """Nodes in sight of an end, a cell of the annex for each line, and its length."""
    roadmap, knives = annex.base, cells.growth.knives
    point = roadmap.points[end]
    known = cells.truth[roadmap.cells_at(end)].any(axis=0)
    near = np.flatnonzero(truth & ~known).tolist()
    for node, cell in _in_sight(roadmap, end).tolist() if near else ():
        inner, holding = roadmap.points[node], cells.truth[cell].copy()
        for literal in near:
            rows = knives.sets.rows_at(knives.solids + literal)
            kept = np.minimum(depths(rows, point), depths(rows, inner)) >= -TOLERANCE
            holding[literal] = kept.all() if knives.inside[knives.solids + literal] else kept.any()
        holding &= truth
        if holding[near].any():
            label = cells.conditions.label(holding)
            line = annex.cell(label, Threshold(cell, point, inner, holding))
            yield node, line, float(measure(inner - point))


def _in_sight(roadmap: Roadmap, node: int) -> Ints:
    """The nearest of a node's neighbours, each with the cell that leads there."""
    span = slice(roadmap.edge_start[node], roadmap.edge_start[node + 1])
    nearest = np.argsort(roadmap.lengths[span], kind="stable")[:_MOST_LINES]
    return roadmap.edges[span][nearest][:, [NEIGHBOUR, CELL]]
