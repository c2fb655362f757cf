"""Paths along the middle of passages, which join chosen lattice points as the free space does.

A step costs the inverse of its depth. Cost then counts passage widths, whatever the scale: a
wide way is cheap, and two ways differ much only if a wall parts them.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_admm_planner.maps.lattice import Indices, Lattice, coordinates, neighbours
from stl_admm_planner.runtime.arrays import Bools, Ints
from stl_admm_planner.runtime.compiled import inlined, kernel, subroutine

_UNIT = 1000  # the cost of as many steps as a passage is deep
_BUCKETS = 1024  # more than the dearest step
_PAGE = 64  # entries of a bucket that lie together, to spare the cache


_SITE, _WAY = range(2)  # columns of the basins
_FIRST, _SEEN, _COST, _NEXT, _PART = range(5)  # rows of the scratch space, a column for each site


class _Buckets(NamedTuple):
    """Stacks of points, by cost. Pages that fall free are used again, so few are ever touched."""

    tops: Ints  # each bucket's last entry, or -1. One more is the first free page.
    links: Ints  # for each page, the entry below it; or if it is free, the next free page
    entries: Indices  # a point and its site


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Attributes:
    basins: For each open point, its nearest site. Beside that, to share a line of the cache, is
        eight times the cost from there plus the face that leads there.
    paths: Those that join the wanted sites, and close the loops. The widest come first.
    spurs: For each site that they leave out, a path to a site nearer to them.
    part: For each site, a number that it shares with all that it is connected to.
    """

    lattice: Lattice
    basins: Indices
    paths: list[Ints]
    spurs: dict[int, tuple[int, int]]
    part: Ints

    def parts_at(self, points: Ints) -> Ints:
        return self.part[self.basins[points, _SITE]]

    def way_in(self, point: int) -> Ints:
        """A path from an open point to the skeleton, or to the one site of a part without any."""
        if point >= len(self.basins) or self.basins[point, _SITE] < 0:
            return np.array([point])  # it has opened since
        legs, site = [_trail(self.lattice, self.basins, point)], int(self.basins[point, _SITE])
        while site in self.spurs:
            near, far = self.spurs[site]
            legs.append(_crossing(self.lattice, self.basins, near, far)[1:])
            site = int(self.basins[far, _SITE])
        return np.concatenate(legs)


def skeleton_of(
    lattice: Lattice, depth: Indices, sites: Ints, wanted: Bools, detour: float
) -> Skeleton:
    """Join the `wanted` sites. A loop is closed where that saves `detour` passage depths.

    Every connected part of the open points must have a site.
    """
    basins = _basins(lattice, depth, sites)
    passes = _passes(lattice, depth, sites, basins)
    ends, costs = basins[passes, _SITE].astype(np.int64), (basins[passes, _WAY] >> 3).sum(axis=1)
    kept, scratch = np.zeros(len(passes), bool), np.full((5, len(sites)), -1)
    # Among nooks every way is narrow. Count a way round as if it were of the usual depth at least.
    lengths = np.abs(np.diff(coordinates(lattice, sites)[ends], axis=1)).sum(axis=(1, 2))
    usual = depth.sum() / max(np.count_nonzero(depth), 1)
    eased = np.minimum(costs, lengths * _UNIT / usual).astype(np.int64)
    _span(ends, eased, costs + int(detour * _UNIT), kept, scratch, np.empty(ends.size, np.int64))
    passes, ends = passes[kept], ends[kept]
    spurs, stays = _prune(passes, ends, wanted)
    passes = passes[stays]
    paths = [_along(lattice, basins, passes, tour) for tour in _tours(ends[stays])]
    return Skeleton(lattice, basins, paths, spurs, scratch[_PART].copy())


def _basins(lattice: Lattice, depth: Indices, sites: Ints) -> Indices:
    basins, pages = np.full((len(depth), 2), -1, np.int32), len(depth) // _PAGE + _BUCKETS
    tops, entries = np.append(np.full(_BUCKETS, -1), 0), np.empty((pages * _PAGE, 2), np.int32)
    unreached = np.empty(len(depth), np.int16)  # small, since every step reads it six times
    np.minimum(depth, _UNIT + 1, out=unreached, casting="unsafe")
    _flood(lattice, unreached, sites, basins, _Buckets(tops, np.arange(1, pages + 1), entries))
    return basins


def _passes(lattice: Lattice, depth: Indices, sites: Ints, basins: Indices) -> Ints:
    """The cheapest pair of neighbours between each two basins, the widest passes first."""
    found = np.empty((8 * len(sites) + 1, 5), np.int64)
    while (count := _borders(lattice, basins, np.full(len(sites), -1), found)) < 0:
        found = np.empty((4 * len(found), 5), np.int64)
    pairs = found[found[:count, 2].argsort(kind="stable"), :2]
    width = np.minimum(depth[pairs], depth[sites[basins[pairs, _SITE]]]).min(axis=1)
    return pairs[np.argsort(-width, kind="stable")]


def _prune(passes: Ints, ends: Ints, wanted: Bools) -> tuple[dict[int, tuple[int, int]], Bools]:
    """Take off the dead ends that lead to no wanted site. Returns them, and the passes left."""
    degree = np.bincount(ends.ravel(), minlength=len(wanted))
    last = np.zeros(len(wanted), np.int64)  # xor of a site's pass ends: with one left, that one
    np.bitwise_xor.at(last, ends.ravel(), np.arange(ends.size))
    leaves = np.flatnonzero((degree == 1) & ~wanted).tolist()
    # Lists are several times as quick as arrays, one item at a time.
    sites, points, is_wanted = ends.ravel().tolist(), passes.ravel().tolist(), wanted.tolist()
    degrees, lasts = degree.tolist(), last.tolist()
    spurs, stays = {}, np.ones(len(passes), bool)
    for leaf in leaves:
        if degrees[leaf] == 1:
            end = lasts[leaf]
            other = sites[end ^ 1]
            spurs[leaf] = points[end], points[end ^ 1]
            stays[end >> 1] = False
            lasts[other] ^= end ^ 1
            degrees[other] -= 1
            if degrees[other] == 1 and not is_wanted[other]:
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


def _along(lattice: Lattice, basins: Indices, passes: Ints, tour: list[int]) -> Ints:
    pairs = ((int(passes.flat[end]), int(passes.flat[end ^ 1])) for end in tour)
    return np.concatenate([_crossing(lattice, basins, near, far) for near, far in pairs])


def _crossing(lattice: Lattice, basins: Indices, near: int, far: int) -> Ints:
    """The path from one site to another, by two neighbours on their border."""
    return np.concatenate([_trail(lattice, basins, near)[::-1], _trail(lattice, basins, far)])


def _trail(lattice: Lattice, basins: Indices, point: int) -> Ints:
    path = np.empty(64, np.int64)
    while (count := _follow(lattice, basins, point, path)) > len(path):
        path = np.empty(count, np.int64)
    return path[:count]


@kernel
def _follow(lattice: Lattice, basins: Indices, point: int, path: Ints) -> int:
    count = 0
    while True:
        if count < len(path):
            path[count] = point
        count += 1
        if basins[point, _WAY] == 0:
            return count
        point = neighbours(lattice, point)[basins[point, _WAY] & 7]


@kernel
def _flood(
    lattice: Lattice, unreached: NDArray[np.int16], sites: Ints, basins: Indices, buckets: _Buckets
) -> None:
    """Dial's shortest paths. The cost lies on points, so the first way to a point is the best.

    `unreached` holds the depth of each point until then.
    """
    for site in range(len(sites)):
        point = sites[site]
        basins[point, _SITE], basins[point, _WAY], unreached[point] = site, 0, 0
        _push(buckets, 0, point, site)
    waiting, now = len(sites), 0
    while waiting:
        if buckets.tops[now % _BUCKETS] < 0:
            now += 1
            continue
        point, site = _pop(buckets, now % _BUCKETS)
        waiting -= 1
        for face, other in enumerate(neighbours(lattice, point)):
            if unreached[other]:
                cost, unreached[other] = now + 1 + _UNIT // int(unreached[other]), 0
                basins[other, _SITE], basins[other, _WAY] = site, cost << 3 | face ^ 1
                _push(buckets, cost % _BUCKETS, other, site)
                waiting += 1


@inlined
def _push(buckets: _Buckets, bucket: int, point: int, site: int) -> None:
    tops, links, entries = buckets
    top = tops[bucket] + 1
    if top % _PAGE == 0:
        page = tops[_BUCKETS]
        tops[_BUCKETS], links[page], top = links[page], top - 1, page * _PAGE
    entries[top, 0], entries[top, 1], tops[bucket] = point, site, top


@inlined
def _pop(buckets: _Buckets, bucket: int) -> tuple[int, int]:
    tops, links, entries = buckets
    top, page = tops[bucket], tops[bucket] // _PAGE
    if top % _PAGE:
        tops[bucket] = top - 1
    else:
        tops[bucket], links[page], tops[_BUCKETS] = links[page], tops[_BUCKETS], page
    return entries[top, 0], entries[top, 1]


@kernel
def _borders(lattice: Lattice, basins: Indices, heads: Ints, found: Ints) -> int:
    """Returns how many passes there are, or -1 if they do not fit.

    A row holds the two points, their cost, the higher site, and the next row of the lower site.
    """
    count = 0
    for point in range(len(basins)):
        site = basins[point, _SITE]
        if site < 0:
            continue
        for other in neighbours(lattice, point)[::2]:
            if basins[other, _SITE] < 0 or basins[other, _SITE] == site:
                continue
            low, high = min(site, basins[other, _SITE]), max(site, basins[other, _SITE])
            cost, row = (basins[point, _WAY] >> 3) + (basins[other, _WAY] >> 3), heads[low]
            while row >= 0 and found[row, 3] != high:
                row = found[row, 4]
            if row < 0:
                if count == len(found):
                    return -1
                row, count = count, count + 1
                found[row, 2], found[row, 3], found[row, 4] = cost + 1, high, heads[low]
                heads[low] = row
            if cost < found[row, 2]:
                found[row, 0], found[row, 1], found[row, 2] = point, other, cost
    return count


@kernel
def _span(ends: Ints, costs: Ints, most: Ints, kept: Bools, sites: Ints, links: Ints) -> None:
    """Keep each pass in turn, unless those before it give a way round that costs at most `most`."""
    for site in range(sites.shape[1]):
        sites[_PART, site] = site
    for edge in range(len(ends)):
        one, other = _part_of(sites, ends[edge, 0]), _part_of(sites, ends[edge, 1])
        if one != other or not _has_way_round(ends, costs, edge, most[edge], sites, links):
            sites[_PART, one] = other
            kept[edge] = True
            for side in range(2):
                links[2 * edge + side] = sites[_FIRST, ends[edge, side]]
                sites[_FIRST, ends[edge, side]] = 2 * edge + side
    for site in range(sites.shape[1]):
        sites[_PART, site] = _part_of(sites, site)


@subroutine
def _part_of(sites: Ints, site: int) -> int:
    """Union and find, with path halving."""
    while sites[_PART, site] != site:
        sites[_PART, site] = sites[_PART, sites[_PART, site]]
        site = sites[_PART, site]
    return site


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
