"""A mission that is being continued: the flown track becomes the roadmap's first nodes.

The search then runs the automata through the past as it does through the future, so deadlines,
part-finished dwells and pending responses carry over, whatever the task.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from stl_admm_planner.arrays import Floats, Ints
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.graph.roadmap import START, Roadmap
from stl_admm_planner.stl.syntax import Formula
from stl_admm_planner.stl.time_sets import FINEST, formula_program, time_sets


class History(NamedTuple):
    """Between `times[k]` and `times[k + 1]` the conditions `holds[k]` were true. Now is zero."""

    times: Floats
    holds: Ints


def history_of(
    flown: Trajectory, conditions: Sequence[Formula], regions: Mapping[str, Shape]
) -> History:
    curve, spans = curve_of(flown.control_points, flown.knot_times), []
    for condition in conditions:
        program, root = formula_program(condition, regions)
        spans.append(time_sets(program, curve, 0.0, FINEST).of(root) - flown.duration)
    changes = np.concatenate(spans, axis=None)
    times = np.union1d(changes[changes < 0], [-np.inf, 0.0])
    holds = np.zeros(len(times) - 1, np.int64)
    for bit, true in enumerate(spans):
        within = (true[:, :1] <= times[:-1]) & (times[1:] <= true[:, 1:])
        holds |= within.any(axis=0).astype(np.int64) << bit
    return History(times, holds)


def with_history(roadmap: Roadmap, history: History, gap: float) -> Roadmap:
    """Put a chain of nodes before the start, each in a cell of its own, one for each stretch."""
    count, holds = len(history.holds), history.holds
    nodes, cells = len(roadmap.points) + np.arange(count), len(roadmap.holds) + np.arange(count)
    along = np.column_stack([nodes[1:], cells[1:], holds[:-1] & holds[1:]])
    present = holds[-1] & roadmap.holds[roadmap.cells_at(START)]
    out = np.column_stack(np.broadcast_arrays(START, cells[-1] + 1, present))
    edge_counts = np.append(np.arange(1, count), count - 1 + len(out))
    return Roadmap(
        np.concatenate([roadmap.points, np.zeros((count, 3))]),
        np.append(roadmap.node_start, roadmap.node_start[-1] + np.arange(1, count + 1)),
        np.append(roadmap.node_cells, cells),
        np.append(roadmap.holds, holds),
        np.append(roadmap.edge_start, roadmap.edge_start[-1] + edge_counts),
        np.concatenate([roadmap.edges, along, out]),
        np.append(roadmap.lengths, np.zeros(edge_counts[-1])),
        roadmap.direct,
        np.concatenate(
            [
                roadmap.windows.clip(gap, None),
                np.column_stack([history.times[:-1], history.times[1:]]),
            ]
        ),
        int(nodes[0]),
    )
