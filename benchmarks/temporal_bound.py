"""An upper bound on temporal robustness under limits on speed and acceleration, by axis.

It is for plane box worlds whose task is a conjunction of `F[0,H] A` and `!D U[0,H] A`, and for
plans with one stay for each. All those stays meet [theta, H - theta], so theta is at most half of
what H leaves after the least span of a tour. A best-first search bounds that span from below,
over every order of the targets and every sequence of gates between them.
"""

import heapq
from collections.abc import Iterator
from functools import cache
from itertools import count, groupby, pairwise
from typing import NamedTuple

import numpy as np

from benchmarks.milp import negated
from stl_admm_planner.geometry.shapes import Box, Shape
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.syntax import Eventually, Region, Until, parts_of

# The four directions are +x, +y, -x and -y. A box is its least coordinate along each.
_OPPOSITE = [2, 3, 0, 1]


class Chain(NamedTuple):
    """Boxes met in order. `times` bounds when, and `turns` when an axis reverses at or past one."""

    boxes: Floats
    times: Floats
    turns: Floats

    @classmethod
    def starting(cls, box: Floats) -> "Chain":
        return cls(box[None], np.zeros(1), np.full((1, 4), -np.inf))

    def then(self, box: Floats, speed: Floats, acceleration: Floats) -> "Chain":
        gaps = box + self.boxes[:, _OPPOSITE]  # from each earlier box, in each direction
        forced, gaps = gaps > 0, np.maximum(gaps, 0)
        passed, turned = self.times[:, None], self.turns[:, _OPPOSITE]

        def from_rest(length: Floats) -> Floats:
            ramp = np.minimum(length, speed**2 / (2 * acceleration))
            return np.sqrt(2 * ramp / acceleration) + (length - ramp) / speed

        arrivals = np.maximum(passed + gaps / speed, turned + from_rest(gaps))
        stops = np.maximum(passed + from_rest(gaps), turned + 2 * from_rest(gaps / 2))
        return Chain(
            np.vstack([self.boxes, box]),
            np.append(self.times, arrivals.max(where=forced, initial=self.times[-1])),
            np.vstack([self.turns, stops.max(axis=0, where=forced, initial=-np.inf)]),
        )


class _Tour(NamedTuple):
    chain: Chain
    left: frozenset[str]
    leg: tuple[int, ...]  # cells since the last target; leaving out loops only lowers the bound


def temporal_bound(scenario: Scenario) -> float:
    """Seconds of temporal robustness that no such plan exceeds."""
    assert scenario.horizon is not None
    return (scenario.horizon - _Search(scenario).least_span()) / 2


class _Search:
    def __init__(self, scenario: Scenario) -> None:
        self.speed = np.tile(np.array(scenario.limits.velocity, float), 2)
        self.acceleration = np.tile(np.array(scenario.limits.acceleration, float), 2)
        self.start = _as_row(Box(*[np.add(scenario.start, side) for side in (-1e-9, 1e-9)]))
        targets, self.keys = _targets_and_keys(scenario)
        self.targets = {name: _as_row(scenario.regions[name]) for name in targets}
        doors = {name: scenario.regions[name] for name in self.keys if name not in targets}
        self.cells, self.door_of = _cells(scenario, doors)
        self.gates = [list(_overlaps(cell, self.cells)) for cell in self.cells]
        self.onward = cache(self._onward)

    def least_span(self) -> float:
        everything, tie = frozenset(self.targets), count()
        heap = [
            (0.0, next(tie), _Tour(Chain.starting(box), everything - {name}, (cell,)))
            for cell in self._first_cells()
            for name, box in self._visits(cell, everything)
        ]
        while True:
            bound, _, tour = heapq.heappop(heap)
            if not tour.left:
                return bound
            for longer in self._extensions(tour):
                span = longer.chain.times[-1] + self._rest(longer.chain.boxes[-1], longer.left)
                heapq.heappush(heap, (max(bound, float(span)), -next(tie), longer))

    def _extensions(self, tour: _Tour) -> Iterator[_Tour]:
        cell, limits = tour.leg[-1], (self.speed, self.acceleration)
        for name, box in self._visits(cell, tour.left):
            yield _Tour(tour.chain.then(box, *limits), tour.left - {name}, (cell,))
        for other, gate in self.gates[cell]:
            if other not in tour.leg and self._open(self.door_of[other], tour.left):
                yield _Tour(tour.chain.then(gate, *limits), tour.left, (*tour.leg, other))

    def _visits(self, cell: int, left: frozenset[str]) -> Iterator[tuple[str, Floats]]:
        for name in sorted(left):
            if self._open(name, left):
                yield from ((name, b) for _, b in _overlaps(self.targets[name], self.cells[[cell]]))

    def _open(self, name: str, left: frozenset[str]) -> bool:
        return left.isdisjoint(self.keys.get(name, ()))

    def _first_cells(self) -> list[int]:
        """Those that the start reaches with every door shut."""
        found = [cell for cell, _ in _overlaps(self.start, self.cells)]
        for cell in found:
            found += [c for c, _ in self.gates[cell] if c not in found and not self.door_of[c]]
        return found

    def _rest(self, box: Floats, left: frozenset[str]) -> float:
        """The time that the remaining targets take at full speed, through the walls."""
        return min(
            (
                max(((self.targets[name] + box[_OPPOSITE]) / self.speed).max(), 0.0)
                + self.onward(name, left - {name})
                for name in left
                if self._open(name, left)
            ),
            default=0.0,
        )

    def _onward(self, name: str, left: frozenset[str]) -> float:
        return self._rest(self.targets[name], left)


def _targets_and_keys(scenario: Scenario) -> tuple[list[str], dict[str, list[str]]]:
    """The regions to visit, and for each region the targets that must come before it."""
    task, targets = parse(scenario.task, scenario.regions), []
    keys: dict[str, list[str]] = {}
    for part in parts_of(task):
        match part:
            case Eventually(0, scenario.horizon, Region(name)):
                targets.append(name)
            case Until(0, scenario.horizon, keep_out, Region(name)):
                targets.append(name)
                for door in negated(keep_out):
                    keys.setdefault(door, []).append(name)
            case _:
                raise ValueError(f"the bound does not hold for `{part.text}`")
    return targets, keys


def _cells(scenario: Scenario, doors: dict[str, Shape]) -> tuple[Floats, list[str]]:
    """Boxes that tile the free space, and the door that each lies in, or else ""."""
    assert scenario.workspace is not None
    shapes = [scenario.workspace, *scenario.obstacles, *doors.values()]
    corners = np.clip([c for s in shapes for c in s.bounds()], *scenario.workspace.bounds())

    def kind(centre: Floats) -> str | None:
        if any(wall.depth(centre) > 0 for wall in scenario.obstacles):
            return None
        return next((name for name, door in doors.items() if door.depth(centre) > 0), "")

    left_of: dict[tuple[float, float, float, str], float] = {}
    rows = list(pairwise(np.unique(corners[:, 1])))
    for left, right in pairwise(np.unique(corners[:, 0])):
        kinds = {row: kind(np.array([left + right, sum(row)]) / 2) for row in rows}
        for door, group in groupby(rows, kinds.__getitem__):
            if door is not None:
                run = list(group)
                side = (run[0][0], run[-1][1], door)
                left_of[(right, *side)] = left_of.pop((left, *side), left)
    cells = [(left, low, -right, -high) for (right, low, high, _), left in left_of.items()]
    return np.array(cells), [door for *_, door in left_of]


def _overlaps(box: Floats, others: Floats) -> Iterator[tuple[int, Floats]]:
    for index, common in enumerate(np.maximum(box, others)):
        if (common[:2] <= -common[2:]).all():
            yield index, common


def _as_row(shape: Shape) -> Floats:
    lower, upper = shape.bounds()
    return np.concatenate([lower, -upper])
