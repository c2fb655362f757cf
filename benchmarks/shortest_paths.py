"""How much longer than the shortest path a plan on a grid is, against fast marching.

Run `python -m benchmarks.shortest_paths [MAP.yaml ...]`. Without files it generates its maps.
"""

import argparse
import heapq
import time
from collections.abc import Iterator

import numpy as np
from numba import njit
from scipy import ndimage

from benchmarks.grids import KINDS, generated
from stl_admm_planner import GridMap, Limits, Planner, Scenario, load_map
from stl_admm_planner.geometry.worlds import grid_points
from stl_admm_planner.runtime.arrays import Bools, Floats

_RADIUS = 0.2
_LIMITS = Limits(velocity=1.0, acceleration=100.0)  # so that the quickest way is the shortest
_POINTS = 1.5e6  # that the reference's lattice aims at
_GOALS = 5  # for each start
_NEAREST = 3.0  # metres from the start to a goal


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


def hops(grid: GridMap, starts: int) -> Iterator[tuple[Floats, Floats, float]]:
    """Random starts and goals in the grid's largest free part, and the shortest way's length."""
    split = max(round(np.sqrt(_POINTS / grid.blocked.size)), 1)
    walled = np.pad(grid.blocked.repeat(split, 0).repeat(split, 1), 3, constant_values=True)
    touching = walled[1:] | walled[:-1]
    step, rng = grid.resolution / split, np.random.default_rng(0)
    clearance = step * ndimage.distance_transform_edt(~(touching[:, 1:] | touching[:, :-1]))
    is_open = clearance >= _RADIUS - 1e-9
    parts = ndimage.label(is_open)[0]
    largest = parts == np.bincount(parts[is_open]).argmax()
    places = np.argwhere(largest & (clearance > 2 * _RADIUS))
    for start in rng.choice(places, starts):
        seen = int((clearance[tuple(start)] - _RADIUS) / step)
        lengths = step * fast_marching(is_open, *start, seen)
        for goal in rng.choice(places[lengths[tuple(places.T)] > _NEAREST], _GOALS):
            ends = grid_points(grid, (np.array([start, goal])[:, ::-1] - 2) / split)
            yield ends[0], ends[1], float(lengths[tuple(goal)])


def excesses(grid: GridMap, starts: int) -> Iterator[tuple[float, float]]:
    """For each hop, the percentage by which its plan is longer, and the seconds of planning."""
    planner = Planner(grid)
    for start, goal, shortest in hops(grid, starts):
        hop = Scenario(task="true", start=start, goal=goal, radius=_RADIUS, limits=_LIMITS)
        began = time.perf_counter()
        flight = planner.plan(hop).trajectory
        seconds = time.perf_counter() - began
        if flight is None:
            yield np.inf, seconds
            continue
        points = flight(np.linspace(0, flight.duration, 4000))
        yield 100 * (np.linalg.norm(np.diff(points, axis=0), axis=1).sum() / shortest - 1), seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="*", help="map_server files")
    parser.add_argument("--seeds", type=int, default=2, help="generated maps of each kind")
    parser.add_argument("--starts", type=int, default=3, help="on each map")
    arguments = parser.parse_args()
    groups = {name: [load_map(name)] for name in arguments.maps} or {
        kind: [generated(kind, seed) for seed in range(arguments.seeds)] for kind in KINDS
    }
    print("| Map | Hops | Median excess | Worst | Median time |\n|---|---|---|---|---|")
    for name, grids in groups.items():
        excess, seconds = np.transpose([r for g in grids for r in excesses(g, arguments.starts)])
        figures = f"{np.median(excess):.1f}% | {excess.max():.1f}%"
        print(f"| {name} | {len(excess)} | {figures} | {1e3 * np.median(seconds):.0f} ms |")


if __name__ == "__main__":
    main()
