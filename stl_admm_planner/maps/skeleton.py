"""Paths along the middle of passages, which join chosen lattice points as the free space does.

A step costs the inverse of its depth. Cost then counts passage widths, whatever the scale: a
wide way is cheap, and two ways differ much only if a wall parts them.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stl_admm_planner.maps.lattice import Indices, Lattice, coordinates, neighbour
from stl_admm_planner.runtime.arrays import Bools, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine

_UNIT = 1000  # the cost of as many steps as a passage is deep
_BUCKETS = 1024  # more than the dearest step


class Basins(NamedTuple):
    """For each open point: its nearest site, the cost from there, and the face that leads there."""

    site: Indices
    cost: Indices
    back: Indices


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Attributes:
    paths: Those that join the wanted sites, and close the loops. The widest come first.
    spurs: For each site that they leave out, a path to a site nearer to them.
    part: For each site, a number that it shares with all that it is connected to.
    """

    lattice: Lattice
    basins: Basins
    paths: list[Ints]
    spurs: dict[int, tuple[int, int]]
    part: Ints

    def way_in(self, point: int) -> Ints:
        """A path from an open point to the skeleton, or to the one site of a part without any."""
        if point >= len(self.basins.site) or self.basins.site[point] < 0:
            return np.array([point])  # it has opened since
        legs, site = [_trail(self.lattice, self.basins, point)], int(self.basins.site[point])
        while site in self.spurs:
            near, far = self.spurs[site]
            legs.append(_crossing(self.lattice, self.basins, near, far)[1:])
            site = int(self.basins.site[far])
        return np.concatenate(legs)


def skeleton_of(
    lattice: Lattice, depth: Indices, sites: Ints, wanted: Bools, detour: float
) -> Skeleton:
    """Join the `wanted` sites. A loop is closed where that saves `detour` passage depths.

    Every connected part of the open points must have a site.
    """
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    basins = Basins(*np.full((3, len(depth)), -1, np.int32))
    _flood(lattice, depth, sites, basins, np.full(_BUCKETS, -1), np.empty(len(depth), np.int32))
    passes = _passes(lattice, depth, sites, basins)
    ends, costs = basins.site[passes].astype(np.int64), basins.cost[passes].sum(axis=1)
    kept = np.zeros(len(passes), bool)
    scratch = np.full((4, len(sites)), -1), np.empty(2 * len(passes), np.int64)
    # Among nooks every way is narrow. Count a way round as if it were of the usual depth at least.
    lengths = np.abs(np.diff(coordinates(lattice, sites)[ends], axis=1)).sum(axis=(1, 2))
    usual = depth.sum() / max(np.count_nonzero(depth), 1)
    eased = np.minimum(costs, lengths * _UNIT / usual).astype(np.int64)
    _span(ends, eased, costs + int(detour * _UNIT), kept, *scratch)
    passes, ends = passes[kept], ends[kept]
    graph = coo_matrix((np.ones(len(ends)), tuple(ends.T)), (len(sites), len(sites)))
    spurs, stays = _prune(passes, ends, wanted)
    passes = passes[stays]
    paths = [_along(lattice, basins, passes, tour) for tour in _tours(ends[stays])]
    return Skeleton(lattice, basins, paths, spurs, connected_components(graph, directed=False)[1])


def _passes(lattice: Lattice, depth: Indices, sites: Ints, basins: Basins) -> Ints:
    """The cheapest pair of neighbours between each two basins, the widest passes first."""
    pairs = np.empty((len(depth) // 4, 2), np.int64)
    while (count := _borders(lattice, basins.site, pairs)) > len(pairs):
        pairs = np.empty((count, 2), np.int64)
    pairs = pairs[:count]
    pairs = pairs[np.argsort(basins.cost[pairs[:, 0]] + basins.cost[pairs[:, 1]])]
    a, b = basins.site[pairs.T].astype(np.int64)
    keys = np.minimum(a, b) * len(sites) + np.maximum(a, b)
    pairs = pairs[np.sort(np.unique(keys, return_index=True)[1])]
    width = np.minimum(depth[pairs], depth[sites[basins.site[pairs]]]).min(axis=1)
    return pairs[np.argsort(-width, kind="stable")]


def _prune(passes: Ints, ends: Ints, wanted: Bools) -> tuple[dict[int, tuple[int, int]], Bools]:
    """Take off the dead ends that lead to no wanted site. Returns them, and the passes left."""
    degree = np.bincount(ends.ravel(), minlength=len(wanted))
    last = np.zeros(len(wanted), np.int64)  # xor of a site's pass ends: with one left, that one
    np.bitwise_xor.at(last, ends.ravel(), np.arange(ends.size))
    leaves = np.flatnonzero((degree == 1) & ~wanted).tolist()
    spurs, stays = {}, np.ones(len(passes), bool)
    for leaf in leaves:
        if degree[leaf] == 1:
            end = int(last[leaf])
            other = int(ends.flat[end ^ 1])
            spurs[leaf] = int(passes.flat[end]), int(passes.flat[end ^ 1])
            stays[end >> 1] = False
            last[other] ^= end ^ 1
            degree[other] -= 1
            if degree[other] == 1 and not wanted[other]:
                leaves.append(other)
    return spurs, stays


def _tours(ends: Ints) -> Iterator[list[int]]:
    """String the passes into long tours, since boxes fit a long path better than its pieces.

    A tour lists the ends by which it enters its passes, as indices of `ends.flat`.
    """
    sites, used = ends.ravel().tolist(), [False] * len(ends)
    leaving: dict[int, list[int]] = defaultdict(list)
    for end, site in enumerate(sites):
        leaving[site].append(end)

    def onward(end: int) -> list[int]:
        tour = []
        while choices := [each for each in leaving[sites[end]] if not used[each >> 1]]:
            used[choices[0] >> 1] = True
            tour.append(choices[0])
            end = choices[0] ^ 1
        return tour

    for first in range(0, len(sites), 2):
        if not used[first >> 1]:
            used[first >> 1] = True
            yield [*(end ^ 1 for end in onward(first)[::-1]), first, *onward(first + 1)]


def _along(lattice: Lattice, basins: Basins, passes: Ints, tour: list[int]) -> Ints:
    pairs = ((int(passes.flat[end]), int(passes.flat[end ^ 1])) for end in tour)
    return np.concatenate([_crossing(lattice, basins, near, far) for near, far in pairs])


def _crossing(lattice: Lattice, basins: Basins, near: int, far: int) -> Ints:
    """The path from one site to another, by two neighbours on their border."""
    return np.concatenate([_trail(lattice, basins, near)[::-1], _trail(lattice, basins, far)])


def _trail(lattice: Lattice, basins: Basins, point: int) -> Ints:
    path = np.empty(64, np.int64)
    while (count := _follow(lattice, basins.back, point, path)) > len(path):
        path = np.empty(count, np.int64)
    return path[:count]


@kernel
def _follow(lattice: Lattice, back: Indices, point: int, path: Ints) -> int:
    count = 0
    while True:
        if count < len(path):
            path[count] = point
        count += 1
        if back[point] < 0:
            return count
        point = neighbour(lattice, point, back[point])


@kernel
def _flood(
    lattice: Lattice, depth: Indices, sites: Ints, basins: Basins, heads: Ints, links: Indices
) -> None:
    """Dial's shortest paths. The cost lies on points, so the first way to a point is the best."""
    for site in range(len(sites)):
        point = sites[site]
        basins.site[point], basins.cost[point] = site, 0
        links[point], heads[0] = heads[0], point
    waiting, now = len(sites), 0
    while waiting:
        point = heads[now % _BUCKETS]
        if point < 0:
            now += 1
            continue
        heads[now % _BUCKETS] = links[point]
        waiting -= 1
        for face in range(2 * lattice.dimension):
            other = neighbour(lattice, point, face)
            if basins.site[other] < 0 and depth[other] > 0:
                cost = now + 1 + _UNIT // depth[other]
                basins.site[other], basins.cost[other] = basins.site[point], cost
                basins.back[other] = face ^ 1
                links[other], heads[cost % _BUCKETS] = heads[cost % _BUCKETS], other
                waiting += 1


@kernel
def _borders(lattice: Lattice, site: Indices, pairs: Ints) -> int:
    count = 0
    for point in range(len(site)):
        if site[point] >= 0:
            for axis in range(lattice.dimension):
                other = neighbour(lattice, point, 2 * axis)
                if site[other] >= 0 and site[other] != site[point]:
                    if count < len(pairs):
                        pairs[count, 0], pairs[count, 1] = point, other
                    count += 1
    return count


_FIRST, _SEEN, _COST, _NEXT = range(4)  # rows of the scratch space, which has a column a site


@kernel
def _span(ends: Ints, costs: Ints, most: Ints, kept: Bools, sites: Ints, links: Ints) -> None:
    """Keep each pass in turn, unless those before it give a way round that costs at most `most`."""
    for edge in range(len(ends)):
        if not _has_way_round(ends, costs, edge, most[edge], sites, links):
            kept[edge] = True
            for side in range(2):
                links[2 * edge + side] = sites[_FIRST, ends[edge, side]]
                sites[_FIRST, ends[edge, side]] = 2 * edge + side


@subroutine
def _has_way_round(ends: Ints, costs: Ints, edge: int, most: int, sites: Ints, links: Ints) -> bool:
    """Search breadth first. It may miss a way, which only keeps one more pass."""
    site = tail = ends[edge, 0]
    sites[_SEEN, site], sites[_COST, site], sites[_NEXT, site] = edge, 0, -1
    while site >= 0:
        end = sites[_FIRST, site]
        while end >= 0:
            other, cost = ends[end >> 1, ~end & 1], sites[_COST, site] + costs[end >> 1]
            if cost <= most and sites[_SEEN, other] != edge:
                if other == ends[edge, 1]:
                    return True
                sites[_SEEN, other], sites[_COST, other], sites[_NEXT, other] = edge, cost, -1
                sites[_NEXT, tail] = other
                tail = other
            end = links[end]
        site = sites[_NEXT, site]
    return False
