"""Turns a route that knows nothing of the movers into a timed one that keeps clear of them."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from stl_admm_planner.geometry.outlines import even_normals
from stl_admm_planner.geometry.sets import padded
from stl_admm_planner.graph.route import Route, Step
from stl_admm_planner.graph.schedule import NO_EVENT, Schedule, Taken, schedule_of
from stl_admm_planner.runtime.arrays import Bools, Floats
from stl_admm_planner.search.estimates import spread
from stl_admm_planner.search.pace import Pace, to_travel_times
from stl_admm_planner.search.roadmap import CELL, CROSSING, FINISH, NEIGHBOUR, START
from stl_admm_planner.search.slowing import slowed_times
from stl_admm_planner.search.terrain import Terrain
from stl_admm_planner.stl.automaton import Automaton
from stl_admm_planner.stl.labels import within
from stl_admm_planner.traffic.dodging import (
    NODE,
    PARENT,
    STAGE,
    TIME,
    TOOK_EVENT,
    VIA,
    Stages,
    dodge,
    room_for,
    vacated,
)
from stl_admm_planner.traffic.movers import FOR_EVER, Movers, widened
from stl_admm_planner.traffic.pacing import with_earliest_times
from stl_admm_planner.traffic.planes import parting

_EFFORTS = ((0.0, 100_000), (1e6, 400_000))  # haste, and labels
_MOST_ALONG = 20  # points on a route round which there are more, at a detail of one
_HALVINGS = 6  # of a step, until one plane parts it from each mover


def spots_near(
    route: Route, terrain: Terrain, movers: Movers, dimension: int, detail: int, berth: float
) -> Floats:
    """More nodes for the roadmap: on the route, to its sides, and in the middle of each cell."""
    corners = route.points
    along = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
    size = float(np.median(movers.sizes)) + berth
    marks = np.linspace(0, along[-1], 2 + min(int(along[-1] / size / 1.5), _MOST_ALONG * detail))
    on = np.column_stack([np.interp(marks, along, axis) for axis in corners.T])
    around = padded(even_normals(2, 0)[:: 4 if detail == 1 else 2])
    around = around if dimension == 2 else np.concatenate([around, [[0, 0, 1], [0, 0, -1]]])
    turn = np.array([[1, 1, 0], [-1, 1, 0], [0, 0, 2**0.5]]) / 2**0.5
    rings = [
        on[k::2, None] + reach * size * ring
        for k, reach, ring in ((0, 1.1, around), (1, 1.3, around @ turn))
    ]
    rings += [on[::3, None] + 2.5 * size * around] * (detail > 1)
    # Others may wait where this route takes an event, so there must be more such places.
    stops = corners[1:][[step.event != NO_EVENT for step in route.steps[:-1]] + [True]]
    corner_ways = padded(np.array(list(product((-1.0, 1.0), repeat=dimension))))
    rings += [stops[-_MOST_ALONG:, None] + reach * size * corner_ways for reach in (1.0, 2.2)]
    sets = terrain.cells.sets
    middles = (sets.lower + sets.upper) / 2
    nearest = (
        np.linalg.norm(middles[:, None] - on, axis=2).min(axis=1).argsort()[: _MOST_ALONG * detail]
    )
    return np.concatenate(
        [corners[1:], on[1:-1], *(r.reshape(-1, 3) for r in rings), middles[nearest]]
    )


class Detour:
    """`terrain` has the cells on which the route was found, and more nodes."""

    def __init__(self, terrain: Terrain, route: Route, movers: Movers, is_moving: bool) -> None:
        self._terrain, self._route, self._movers = terrain, route, movers
        self._is_moving = is_moving
        self._events = [step.event for step in route.steps if step.event != NO_EVENT]
        self._stages = [
            route.steps[0],
            *(b for a, b in pairwise(route.steps) if a.event != NO_EVENT),
        ]

    def schedule(
        self, automaton: Automaton, horizon: float, theta: float, travel: Floats
    ) -> Schedule:
        """Of the events and the end. `travel` has the seconds of each of the route's steps."""
        taken = [Taken(event, k, k) for k, event in enumerate(self._events, 1)]
        tail = [step.event for step in self._route.tail]
        rows = schedule_of(automaton, self._route.past, taken, len(taken) + 1, tail, horizon)
        rows = rows._replace(limits=rows.limits - theta * rows.shares)
        return with_earliest_times(rows, np.bincount(self._route.stages, travel).astype(float))

    def find(
        self,
        schedule: Schedule,
        pace: Pace,
        least: float,
        tick: float,
        berth: float,
        check: Callable[[], None],
    ) -> tuple[Route, Floats] | None:
        """A route and the duration of each step. None takes under `least` seconds.

        If it can, it gives the movers a `berth` in metres, since no robot flies corners exactly.
        """
        stages, roadmap = self._prepared(schedule, pace, least, tick, check), self._terrain.roadmap
        roomy = widened(self._movers, berth)
        for movers in [roomy] * (berth > 0) + [self._movers]:
            free, label = vacated(roadmap, movers, stages.finishes), -1
            for haste, size in _EFFORTS if free < FOR_EVER / 2 else ():
                check()
                labels = room_for(size, stages)
                timed = stages._replace(least=max(least, free), haste=haste)
                if (label := dodge(roadmap, movers, timed, pace, labels)) != -2:
                    break
            if label >= 0:
                break
        if label < 0:
            return None
        chain = []
        while label >= 0:
            chain.append(label)
            label = int(labels.links[label, PARENT])
        steps, times = self._steps(
            labels.links[chain[::-1]].tolist(), labels.figures[chain[::-1], TIME].tolist()
        )
        node = int(labels.links[chain[0], NODE])
        tail = tuple(
            self._resting(step, node)._replace(event=step.event) for step in self._route.tail
        )
        steps, times = self._parted(steps, times)
        durations = np.diff(times).clip(0.5 * pace.gap)  # two nodes may all but coincide
        return replace(self._route, steps=tuple(steps), tail=tail), durations

    def _suiting(self, step: Step) -> Bools:
        """The cells in which a step's label holds."""
        return within(
            self._terrain.cells.conditions.words([step.label]), self._terrain.roadmap.holds
        )

    def _nodes_in(self, cells: Bools) -> Bools:
        roadmap = self._terrain.roadmap
        return np.diff(np.append(0, cells[roadmap.node_cells].cumsum())[roadmap.node_start]) > 0

    def _prepared(
        self, schedule: Schedule, pace: Pace, least: float, tick: float, check: Callable[[], None]
    ) -> Stages:
        terrain, roadmap = self._terrain, self._terrain.roadmap
        finishes, targets = roadmap.roles == FINISH, roadmap.edges[:, NEIGHBOUR]
        sources = np.repeat(np.arange(len(finishes)), np.diff(roadmap.edge_start))
        for step in (self._stages[-1], *self._route.tail):
            finishes &= self._nodes_in(self._suiting(step))
        # A robot that is moving cannot wait at its start, nor along the line on which it brakes.
        hurried = (np.arange(len(finishes)) == START) & self._is_moving
        hurried[sources[sources == targets]] = True
        ahead, onward = np.empty((2, len(self._stages), len(finishes)))
        seconds, cells = np.empty((len(ahead), len(roadmap.edges))), roadmap.edges[:, CELL]
        field = np.where(finishes, 0.0, np.inf)
        field[roadmap.roles == CROSSING] = np.inf
        for k, step in reversed(list(enumerate(self._stages))):
            check()
            suiting = self._suiting(step)
            seconds[k] = np.where(
                suiting[cells] & (roadmap.roles[targets] != CROSSING) & (sources != targets),
                roadmap.lengths,
                np.inf,
            )
            if len(rows := terrain.slowing.rows):
                needed = terrain.slowed_by(
                    [step._replace(cell=c) for c in range(len(terrain.cells.holds))]
                )
                legs = roadmap.points[targets] - roadmap.points[sources]
                seconds[k] = np.maximum(
                    seconds[k], slowed_times(rows, needed[cells.clip(max=len(needed) - 1)], legs)
                )
            to_travel_times(pace, seconds[k])
            timed = roadmap._replace(lengths=seconds[k])
            field = np.where(self._nodes_in(suiting), field, np.inf)
            onward[k] = spread(timed, np.where(field < np.inf, 0.0, np.inf), step.label)
            for _ in range(2):  # the annex's edges lead one way, and the spreading runs backwards
                np.minimum.at(field, sources, seconds[k] + field[targets])
                field = spread(timed, field, step.label)
            ahead[k] = field
        onward[onward == np.inf] = 0.0  # the annex, which the spreading does not reach
        moments = self._movers.knots[self._movers.knot_start[1:] - 2, 0]
        return Stages(
            ahead,
            onward,
            seconds,
            finishes.astype(np.int64),
            ((roadmap.windows[:, 1] > 0) & ~hurried).astype(np.int64),
            schedule,
            least,
            tick,
            max(float(moments.max()), 0.0) + tick,
        )

    def _resting(self, like: Step, node: int) -> Step:
        cells = self._terrain.roadmap.cells_at(node)
        cell = int(cells[self._suiting(like)[cells].argmax()])
        return Step(cell, like.state, like.label, NO_EVENT, self._terrain.roadmap.points[node])

    def _steps(self, links: list[list[int]], times: list[float]) -> tuple[list[Step], list[float]]:
        roadmap, knots = self._terrain.roadmap, [0.0]
        steps: list[Step] = []
        has_waited = False
        for link, time in zip(links[1:], times[1:], strict=True):
            node, stage, via = link[NODE], link[STAGE], link[VIA]
            if via == TOOK_EVENT:
                steps[-1], has_waited = steps[-1]._replace(event=self._events[stage - 1]), False
            elif via < 0 and has_waited:
                knots[-1] = time
            elif time > knots[-1]:
                step, has_waited = (
                    self._resting(self._stages[stage], node if via >= 0 or steps else 0),
                    via < 0,
                )
                steps.append(step if via < 0 else step._replace(cell=int(roadmap.edges[via, CELL])))
                knots.append(time)
        return steps, knots

    def _parted(self, steps: list[Step], times: list[float]) -> tuple[list[Step], list[float]]:
        for _ in range(_HALVINGS):
            corners = np.array([np.zeros(3), *(step.point for step in steps)])
            lines = np.linspace(corners[:-1], corners[1:], 6, axis=1)
            gaps = parting(self._movers, lines, np.array(times), 0.0).gaps[:-1]
            if gaps.min() >= 0:
                break
            for m in np.flatnonzero(gaps < 0)[::-1].tolist():
                steps.insert(
                    m, steps[m]._replace(event=NO_EVENT, point=corners[m : m + 2].mean(axis=0))
                )
                times.insert(m + 1, (times[m] + times[m + 1]) / 2)
        return steps, times
