"""The past, as the roadmap's first nodes: the rest before time zero, and any track flown since.

The search runs the automata through the past as it does through the future, so deadlines,
part-finished dwells and pending responses carry over, whatever the task.
"""

from collections.abc import Mapping
from math import inf
from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.sets import pack
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.sweep import INSIDE, OUTSIDE, curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Bools, Floats
from stl_admm_planner.search.annex import Annex
from stl_admm_planner.search.roadmap import CROSSING, START
from stl_admm_planner.stl.conditions import Conditions
from stl_admm_planner.stl.labels import number_of
from stl_admm_planner.stl.presence import presences
from stl_admm_planner.stl.time_sets import set_program, time_sets
from stl_admm_planner.stl.views import speed_spans


class History(NamedTuple):
    """From `times[k]` to `times[k + 1]` the literals `truth[k]` held. Now is zero."""

    times: Floats
    truth: Bools


def resting(truth: Bools) -> History:
    return History(np.array([-inf, 0.0]), truth[None])


def history_of(
    flown: Trajectory, conditions: Conditions, shapes: Mapping[str, Shape], least: float
) -> History:
    """When each literal held by a margin of `least`. With none, as the monitor has it."""
    curve, literals = curve_of(flown.control_points, flown.knot_times), conditions.literals
    if least:
        sides = np.array([INSIDE if inside else OUTSIDE for _, inside in literals], np.int64)
        found = time_sets(set_program(pack([shapes[n] for n, _ in literals]), sides), curve, least)
        signals = [found.of(index) for index in range(len(literals))]
    else:
        known = presences({name: shapes[name] for name, _ in literals}, curve, False)
        signals = [known[name].granted(inside) for name, inside in literals]
    signals += [speed_spans(*each, flown) for each in conditions.speeds]
    changes = [np.array(spans).ravel() - flown.duration for spans in signals]
    times = np.concatenate([[-inf, 0.0], *changes])
    times = np.unique(times[times <= 0])
    truth = [np.searchsorted(each, times[:-1], "right") % 2 == 1 for each in changes]
    return History(times, np.array(truth, bool).reshape(len(signals), len(times) - 1).T)


def add_history(annex: Annex, history: History, conditions: Conditions) -> tuple[int, int]:
    """A chain that leads to the start: a node for each stretch, with crossings between them.

    Returns its first node and its last.
    """
    labels, times = [*map(number_of, conditions.labels(history.truth))], history.times.tolist()
    changed = [k for k, label in enumerate(labels) if not k or label != labels[k - 1]]
    labels, times = [labels[k] for k in changed], [*(times[k] for k in changed), 0.0]
    cell = annex.cell(labels[0])
    first = node = annex.node(cell, window=(times[0], times[1]))
    for label, begin, end in zip(labels[1:], times[1:-1], times[2:], strict=True):
        before, cell = cell, annex.cell(label)
        crossing = annex.node(cell, CROSSING, (begin, begin))
        annex.edge(node, crossing, before)
        node = annex.node(cell, window=(begin, end))
        annex.edge(crossing, node, cell)
    at_start = map(number_of, annex.base.holds[annex.base.cells_at(START)])
    for holds in dict.fromkeys(each & labels[-1] for each in at_start):
        annex.edge(node, START, annex.cell(holds))
    return first, node
