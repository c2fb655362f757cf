"""Grows one free polytope around a seed, by IRIS-ZO (Werner et al. 2024) and an exact trim.

Particles are drawn in the polytope, and those that collide are bisected towards its centre. The
walls found so get tangent planes, nearest first in the metric of the polytope's ellipsoid. That
leaves it only probably free, so every wall that is still not shut out then gets a plane too.
"""

from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.box_tree import skip
from stl_admm_planner.geometry.polyhedra import (
    SLACK,
    THIN,
    excesses,
    has_depth,
    vertices_of,
    without_redundant,
)
from stl_admm_planner.geometry.separation import lowest, point, separate
from stl_admm_planner.geometry.sets import OFFSET, ROW_WIDTH
from stl_admm_planner.geometry.vectors import Vector, dot, scaled
from stl_admm_planner.geometry.wall_distance import corner_room, load_corners, nearest_wall
from stl_admm_planner.geometry.walls import LEAF, Walls
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.compiled import kernel, subroutine

_ROUNDS = 3  # of fitting the ellipsoid anew
_GAIN = 1.1  # a round that multiplies the volume by less is the last
_PARTICLES = 8  # for each dimension
_BISECTIONS = 5
_SAMPLES = 256  # to measure a polytope
_STEP_BACK = 0.15  # share of its distance that a plane retreats, so that it hides rough walls
_MAX_FACES = 256
_BATCH = 2000  # walls that are sorted at a time


class Grown(NamedTuple):
    faces: Floats
    vertices: Floats


class _Cut(NamedTuple):
    faces: Floats  # room for the planes
    held: Floats  # the seed's points, and last the ellipsoid's centre
    metric: Floats  # symmetric; takes the ellipsoid to a ball
    radius: float
    corners: Floats  # scratch: a wall
    warped: Floats  # scratch: the wall in the metric, and last the origin


class Grower:
    """Grows polytopes that keep `radius` from the walls and stay within the faces of `domain`."""

    def __init__(self, walls: Walls, domain: Floats, radius: float) -> None:
        self._walls, self._domain, self._radius = walls, domain, max(float(radius), THIN)
        self._dimension = len(domain) // 2
        self._random = np.random.default_rng(0)
        self._found = np.empty(len(walls.points), np.int64)

    def grow(self, seed: Floats) -> Grown | None:
        """A polytope around the points of a free seed, or None if they leave it no room."""
        best, volume = None, 0.0
        centre, axes = seed.mean(axis=0), np.eye(3)
        for _ in range(_ROUNDS):
            faces = self._faces(np.vstack([seed, centre]), axes)
            if faces is None:
                break
            grown = Grown(faces, vertices_of(faces, self._dimension))
            size, centre, axes = self._ellipsoid(grown)
            if best is None or size > volume:
                best = grown
            if size <= _GAIN * volume:
                break
            volume = size
        return best

    def _faces(self, held: Floats, axes: Floats) -> Floats | None:
        walls, corners = self._walls, corner_room(self._walls)
        faces = np.zeros((_MAX_FACES, ROW_WIDTH))
        count = len(self._domain)
        faces[:count] = self._domain
        warped = np.zeros((len(corners) + 1, 3))
        cut = _Cut(faces, held, np.linalg.inv(axes).astype(float), self._radius, corners, warped)
        particles = self._particles(held[-1], axes)
        hits = np.empty(len(particles), np.int64)
        _bisect(walls, cut, particles, hits, np.empty((2, 3)))
        count = self._shut_out(cut, count, hits[hits >= 0])
        while count:
            intruders = self._found[: _intruders(walls, cut, count, self._found)]
            stride = len(intruders) // _BATCH + 1  # planes for a few of many hide most of the rest
            count = self._shut_out(cut, count, intruders[::stride].copy())
            if stride == 1:
                break
        if not count or not has_depth(THIN, faces[:count]):
            return None
        return without_redundant(faces[:count])

    def _shut_out(self, cut: _Cut, count: int, chosen: Ints) -> int:
        distances = np.empty(len(chosen))
        _measure(self._walls, cut, chosen, distances)
        return _add_planes(self._walls, cut, count, chosen[distances.argsort(kind="stable")])

    def _particles(self, centre: Floats, axes: Floats) -> Floats:
        """Points on the domain's edge, in directions that are uniform in the metric."""
        shape = _PARTICLES * self._dimension, self._dimension
        rays = self._random.normal(size=shape) @ axes[: self._dimension]
        room = np.maximum(-excesses(self._domain, centre), THIN)
        return np.asarray(centre + rays / (rays @ self._domain[:, :3].T / room).max(1)[:, None])

    def _ellipsoid(self, grown: Grown) -> tuple[float, Floats, Floats]:
        """The volume, the centroid and the ellipsoid of inertia, from uniform samples."""
        dimension, middle = self._dimension, grown.vertices.mean(axis=0)
        spread = (grown.vertices - middle)[:, :dimension]
        turn = np.linalg.eigh(spread.T @ spread)[1]
        low, high = (spread @ turn).min(axis=0), (spread @ turn).max(axis=0)
        samples = np.tile(middle, (_SAMPLES, 1))
        samples[:, :dimension] += (low + (high - low) * self._unit_samples()) @ turn.T
        inside = samples[excesses(grown.faces, samples).max(axis=1) < 0]
        axes = np.eye(3)
        if len(inside) <= 2 * dimension:
            return 0.0, middle, axes
        centre = inside.mean(axis=0)
        spread = (inside - centre)[:, :dimension]
        squares, turn = np.linalg.eigh(spread.T @ spread)
        axes[:dimension, :dimension] = turn * np.sqrt((squares / squares[-1]).clip(1e-6)) @ turn.T
        return float((high - low).prod()) * len(inside) / _SAMPLES, centre, axes

    def _unit_samples(self) -> Floats:
        return self._random.random((_SAMPLES, self._dimension))


@kernel
def _bisect(walls: Walls, cut: _Cut, particles: Floats, hits: Ints, line: Floats) -> None:
    """For each particle, a wall near where the line from the centre first collides, or -1.

    Lines are tested, not points, since a triangle has no inside for a point to fall in.
    """
    for index in range(len(particles)):
        low, high, hits[index] = 0.0, 1.0, -1
        for _ in range(2 * _BISECTIONS):
            middle = 0.5 * (low + high)
            for axis in range(3):
                ray = particles[index, axis] - cut.held[-1, axis]
                line[0, axis] = cut.held[-1, axis] + low * ray
                line[1, axis] = cut.held[-1, axis] + middle * ray
            wall = nearest_wall(walls, line, cut.radius, np.inf, cut.corners)[1]
            if wall < 0:
                low = middle
            else:
                high, hits[index] = middle, wall
            if high - low < high / 2**_BISECTIONS:
                break


@kernel
def _intruders(walls: Walls, cut: _Cut, count: int, found: Ints) -> int:
    """List the walls that no plane shuts out, and return how many there are."""
    node, leaves, total = 1, len(walls.nodes) // 2, 0
    while node:
        near = walls.nodes[node, 0, 0] <= walls.nodes[node, 1, 0]
        if near and not _box_is_out(cut, count, walls.nodes, node):
            if node < leaves:
                node *= 2
                continue
            first = (node - leaves) * LEAF
            for wall in range(first, min(first + LEAF, len(walls.points))):
                load_corners(walls.points, wall, cut.corners)
                if not _is_out(cut, count):
                    found[total] = wall
                    total += 1
        node = skip(node)
    return total


@kernel
def _measure(walls: Walls, cut: _Cut, chosen: Ints, distances: Floats) -> None:
    for index in range(len(chosen)):
        load_corners(walls.points, chosen[index], cut.corners)
        distances[index] = _tangent(cut)[0]


@kernel
def _add_planes(walls: Walls, cut: _Cut, count: int, chosen: Ints) -> int:
    """Shut out each chosen wall. Returns the new number of faces, or 0 if that cannot be done."""
    for index in range(len(chosen)):
        load_corners(walls.points, chosen[index], cut.corners)
        if _is_out(cut, count):
            continue
        normal = _tangent(cut)[1]
        widest, direct = separate(cut.held, cut.corners, np.inf)
        if not _spare(cut, normal) > 0.25 * abs(widest - cut.radius):
            normal = direct  # the tangent would cut the seed off, or all but do so
        spare = _spare(cut, normal)
        if spare < -THIN or count == len(cut.faces):
            return 0
        offset = dot(lowest(cut.corners, normal), normal) - cut.radius
        retreat = min(_STEP_BACK * (offset - dot(point(cut.held, -1), normal)), 0.5 * spare)
        cut.faces[count, 0], cut.faces[count, 1], cut.faces[count, 2] = normal
        cut.faces[count, OFFSET] = offset - max(retreat, 0.0)
        count += 1
    return count


@subroutine
def _tangent(cut: _Cut) -> tuple[float, Vector]:
    """The wall's distance in the metric, and the normal where the ellipsoid would touch it."""
    size = len(cut.corners)
    for corner in range(size):
        for axis in range(3):
            row = point(cut.metric, axis)
            along = dot(point(cut.corners, corner), row) - dot(point(cut.held, -1), row)
            cut.warped[corner, axis] = along
    distance, unit = separate(cut.warped[size:], cut.warped[:size], np.inf)
    x, y, z = point(cut.metric, 0), point(cut.metric, 1), point(cut.metric, 2)
    normal = dot(x, unit), dot(y, unit), dot(z, unit)
    return distance, scaled(normal, 1.0 / np.sqrt(dot(normal, normal)))


@subroutine
def _spare(cut: _Cut, normal: Vector) -> float:
    """The room along a normal between the held points and the wall, less the radius."""
    farthest = lowest(cut.held, scaled(normal, -1.0))
    return dot(lowest(cut.corners, normal), normal) - dot(farthest, normal) - cut.radius


@subroutine
def _is_out(cut: _Cut, count: int) -> bool:
    for face in range(count - 1, -1, -1):
        normal = point(cut.faces, face)
        if dot(lowest(cut.corners, normal), normal) - cut.radius >= cut.faces[face, OFFSET] - SLACK:
            return True
    return False


@subroutine
def _box_is_out(cut: _Cut, count: int, boxes: Floats, box: int) -> bool:
    for face in range(count - 1, -1, -1):
        least = 0.0
        for axis in range(3):
            slope = cut.faces[face, axis]
            least += min(slope * boxes[box, 0, axis], slope * boxes[box, 1, axis])
        if least - cut.radius >= cut.faces[face, OFFSET]:
            return True
    return False
