"""How much longer than the shortest path a plan on a grid is, against fast marching.

Run `python -m benchmarks.shortest_paths [MAP.yaml ...] [--data FOLDER]`. Given no maps, it
generates its own. It measures single hops, and missions through 6 to 12 stops in a given order.
"""

import argparse
import heapq
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import yaml
from numba import njit
from scipy import ndimage

from benchmarks.grids import KINDS, generated
from stl_admm_planner import Box, GridMap, Limits, Planner, Scenario, load_map
from stl_admm_planner.geometry.worlds import grid_points
from stl_admm_planner.runtime.arrays import Bools, Floats, Ints

_RADIUS = 0.2
_LIMITS = Limits(velocity=1.0, acceleration=100.0)  # so that the quickest way is the shortest
_POINTS = 1.5e6  # that the reference's lattice aims at
_GOALS = 5  # for each start
_NEAREST = 3.0  # metres from the start to a goal
_STOPS = (6, 12)  # the fewest and the most
_STOP = 0.1  # metres from the middle of a stop to its sides
_SAMPLE = 0.005  # seconds


@njit(cache=True)
def fast_marching(is_open: Bools, row: int, column: int, seen: int) -> Floats:
    """Distances from one point, by second-order upwind differences (Sethian 1999).

    All within `seen` steps of it must be open, and nothing within two steps of the rim.
    """
    distance, settled = np.full(is_open.shape, np.inf), np.zeros(is_open.shape, np.bool_)
    front = [(0.0, row, column)]
    while front:
        value, i, j = heapq.heappop(front)
        if settled[i, j]:
            continue
        distance[i, j], settled[i, j] = value, True
        for y, x in ((i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)):
            if is_open[y, x] and not settled[y, x]:
                straight = np.hypot(y - row, x - column)
                heapq.heappush(
                    front, (straight if straight <= seen else _arrival(distance, y, x), y, x)
                )
    return distance


@njit(cache=True)
def _arrival(distance: Floats, y: int, x: int) -> float:
    a = b = c = 0.0
    along_one = np.inf
    for dy, dx in ((1, 0), (0, 1)):
        side = 1 if distance[y + dy, x + dx] < distance[y - dy, x - dx] else -1
        near = distance[y + side * dy, x + side * dx]
        far = distance[y + 2 * side * dy, x + 2 * side * dx]
        if near < np.inf:
            weight, base = (2.25, (4 * near - far) / 3) if far <= near else (1.0, near)
            a, b, c = a + weight, b + weight * base, c + weight * base * base
            along_one = min(along_one, base + weight**-0.5)
    square = b * b - a * (c - 1)
    return (b + np.sqrt(square)) / a if square >= 0 else along_one


class Reference:
    """A fine lattice on a grid. `places` are roomy points of its largest free part."""

    def __init__(self, grid: GridMap) -> None:
        self._grid = grid
        self._split = split = max(round(np.sqrt(_POINTS / grid.blocked.size)), 1)
        walled = np.pad(grid.blocked.repeat(split, 0).repeat(split, 1), 3, constant_values=True)
        touching = walled[1:] | walled[:-1]
        self._step = grid.resolution / split
        steps = ndimage.distance_transform_edt(~(touching[:, 1:] | touching[:, :-1]))
        self._clearance = self._step * steps
        self._is_open = self._clearance >= _RADIUS - 1e-9
        parts = ndimage.label(self._is_open)[0]
        largest = parts == np.bincount(parts[self._is_open]).argmax()
        self.places = np.argwhere(largest & (self._clearance > 2 * _RADIUS))

    def lengths(self, place: Ints) -> Floats:
        """Of the shortest ways from a place to every point."""
        seen = int((self._clearance[tuple(place)] - _RADIUS) / self._step)
        return self._step * fast_marching(self._is_open, *place, seen)

    def in_the_world(self, places: Ints) -> Floats:
        return grid_points(self._grid, (places[:, ::-1] - 2) / self._split)

    def at(self, lengths: Floats, point: Floats) -> float:
        """The length to a point of the world, which lies between those of the lattice."""
        origin, *units = self.in_the_world(np.array([[0, 0], [1, 0], [0, 1]]))
        place = np.linalg.solve((units - origin).T, point - origin)
        return float(ndimage.map_coordinates(lengths, place[:, None], order=1)[0])


def hops(grid: GridMap, starts: int) -> Iterator[tuple[Floats, Floats, float]]:
    """Random starts and goals in the grid's largest free part, and the shortest way's length."""
    reference, rng = Reference(grid), np.random.default_rng(0)
    places = reference.places
    for start in rng.choice(places, starts):
        lengths = reference.lengths(start)
        for goal in rng.choice(places[lengths[tuple(places.T)] > _NEAREST], _GOALS):
            ends = reference.in_the_world(np.array([start, goal]))
            yield ends[0], ends[1], float(lengths[tuple(goal)])


def hop_excesses(grid: GridMap, starts: int) -> Iterator[tuple[float, float]]:
    """For each hop, the percentage by which its plan is longer, and the CPU time of planning."""
    planner = Planner(grid)
    for start, goal, shortest in hops(grid, starts):
        hop = Scenario(task="true", start=start, goal=goal, radius=_RADIUS, limits=_LIMITS)
        points, seconds = _flown(planner, hop)
        yield np.inf if points is None else 100 * (_length(points) / shortest - 1), seconds


def mission_excesses(grid: GridMap, count: int) -> Iterator[tuple[float, float]]:
    """The same for missions, against the shortest ways between the points that the plan visits."""
    reference, rng, planner = Reference(grid), np.random.default_rng(0), Planner(grid)
    places = rng.choice(reference.places, _STOPS[1] + 1, replace=False)
    middles, lengths = reference.in_the_world(places), [reference.lengths(p) for p in places]
    for _ in range(count):
        order = rng.permutation(len(places))[: 1 + rng.integers(*_STOPS, endpoint=True)]
        points, seconds = _flown(planner, _in_order(middles[order], rng))
        if points is None:
            yield np.inf, seconds
            continue
        visited = zip(order, _visited(points, middles[order]), strict=True)
        # A visit is off its stop's middle. Each end's own field corrects for the other end.
        shortest = sum(
            reference.at(lengths[a], q) + reference.at(lengths[b], p) - lengths[a][tuple(places[b])]
            for (a, p), (b, q) in pairwise(visited)
        )
        yield 100 * (_length(points) / shortest - 1), seconds


def _in_order(middles: Floats, rng: np.random.Generator) -> Scenario:
    """From the first point through the others. Nothing but the task tells their order."""
    task = "true"
    for stop in range(len(middles) - 1, 0, -1):
        task = f"F (S{stop} & {task})"
    stops = 1 + rng.permutation(len(middles) - 1)
    regions = {f"S{stop}": Box(middles[stop] - _STOP, middles[stop] + _STOP) for stop in stops}
    return Scenario(task=task, start=middles[0], regions=regions, radius=_RADIUS, limits=_LIMITS)


def _visited(points: Floats, middles: Floats) -> Iterator[Floats]:
    """The point of each stop's turn that is deepest in it."""
    for middle in middles:
        offsets = np.abs(points - middle).max(axis=1)
        inside = np.append(offsets <= _STOP + _SAMPLE, False)
        enter = int(inside.argmax())
        points = points[enter + offsets[enter:][: inside[enter:].argmin()].argmin() :]
        yield points[0]


def _flown(planner: Planner, mission: Scenario) -> tuple[Floats | None, float]:
    """Points along the plan if there is one, and the CPU time that it took."""
    began = time.process_time()
    flight = planner.plan(mission).trajectory
    seconds = time.process_time() - began
    if flight is None:
        return None, seconds
    return flight(np.linspace(0, flight.duration, int(flight.duration / _SAMPLE) + 2)), seconds


def _length(points: Floats) -> float:
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())


def _real_grids(data: Path) -> Iterator[Path]:
    """Those that the missions of `benchmarks/maps` name."""
    for mission in sorted((Path(__file__).parent / "maps").glob("*.yaml")):
        file = data / yaml.safe_load(mission.read_text())["map"]["file"]
        if file.suffix == ".yaml":
            yield file


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="*", type=Path, help="map_server files")
    parser.add_argument("--data", type=Path, metavar="FOLDER", help="the real maps")
    parser.add_argument("--seeds", type=int, default=2, help="generated maps of each kind")
    parser.add_argument("--starts", type=int, default=3, help="of hops, on each map")
    parser.add_argument("--missions", type=int, default=10, help="on each map")
    arguments = parser.parse_args()
    files = [*arguments.maps, *(_real_grids(arguments.data) if arguments.data else ())]
    groups = {file.stem: [load_map(file)] for file in files} or {
        kind: [generated(kind, seed) for seed in range(arguments.seeds)] for kind in KINDS
    }
    kinds = {
        "hops": (hop_excesses, arguments.starts),
        "missions": (mission_excesses, arguments.missions),
    }
    print("| Map | Plans | Median excess | Worst | Median CPU time |\n|---|---|---|---|---|")
    for name, grids in groups.items():
        for kind, (measure, count) in kinds.items():
            if count:
                excess, seconds = np.transpose([r for g in grids for r in measure(g, count)])
                figures = f"{np.median(excess):.1f}% | {excess.max():.1f}%"
                cost = f"{1e3 * np.median(seconds):.0f} ms"
                print(f"| {name} | {len(excess)} {kind} | {figures} | {cost} |", flush=True)


if __name__ == "__main__":
    main()
