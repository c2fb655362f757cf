"""Random missions that are feasible by construction.

A witness flight is drawn first: straight legs from rest to rest, with pauses. The world and the
task are then built around it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope, Shape
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Limit, Limits, Scenario

# Peak velocity, acceleration and jerk of a quintic that goes 1 m in 1 s, from rest to rest.
_PEAKS = (15 / 8, 10 / np.sqrt(3), 60.0)


class _Stop(NamedTuple):
    """The witness rests at a waypoint from `arrival`, for `pause` seconds."""

    waypoint: int
    arrival: float
    pause: float


def random_mission(seed: int) -> Scenario:
    """A mission in 2-D or 3-D, from 1 m to 1 km across, that has a plan."""
    return witnessed_mission(seed)[0]


def witnessed_mission(seed: int) -> tuple[Scenario, Trajectory]:
    """The mission of `random_mission`, and a trajectory that carries it out."""
    return _Builder(seed).mission()


class _Builder:
    def __init__(self, seed: int) -> None:
        self.seed, self.rng = seed, np.random.default_rng(seed)
        self.dimension = 3 if self._chance(0.35) else 2
        self.size = self._spread(1.0, 1000.0)
        self.extent = self.size * np.array([1.0, *self.rng.uniform(0.5, 1.0, self.dimension - 1)])
        self.radius = self.size * self.rng.uniform(0.003, 0.02) * self._chance(0.5)
        self.berth = self.radius + self.size * self.rng.uniform(0.005, 0.03)
        self.looseness = self._spread(0.02, 1.0)  # of windows, as a share of the flight
        legs = self.rng.integers(2, 9)
        self.path = self.extent * self.rng.uniform(0.12, 0.88, (legs + 1, self.dimension))
        self.regions: dict[str, Shape] = {}
        self.obstacles: list[Box] = []

        speed = self.size / self._spread(2.0, 300.0)
        acceleration = speed**2 / (self.size * self._spread(0.02, 1.0))
        self.bounds = (speed, acceleration, acceleration**2 / speed * self._spread(1.0, 10.0))
        self.limits = [
            self._limit(bound) if self._chance(share) else None
            for bound, share in zip(self.bounds, (0.9, 0.8, 0.3), strict=True)
        ]
        self.witness, self.stops = self._flight()

    def mission(self) -> tuple[Scenario, Trajectory]:
        *on_the_way, last = self.stops
        chosen = [stop for stop in on_the_way if self._chance(0.6)][:4]
        parts = [*map(self._visit, chosen), self._ending(last), *self._door(), *self._keep_outs()]
        self.obstacles += self._clear_boxes(int(self.rng.integers(0, 25)))
        horizon = self.witness.duration + self._slack()
        velocity, acceleration, jerk = self.limits
        scenario = Scenario(
            name=f"random-{self.seed}",
            task=" & ".join(parts),
            start=self.path[0].tolist(),
            goal=self.path[-1].tolist() if self._chance(0.3) else None,
            regions=self.regions,
            workspace=Box(0 * self.extent, self.extent),
            obstacles=self.obstacles,
            horizon=horizon if self._chance(0.8) else None,
            radius=self.radius,
            limits=Limits(velocity=velocity, acceleration=acceleration, jerk=jerk),
        )
        return scenario, self.witness

    def _limit(self, bound: float) -> Limit:
        if self._chance(0.5):
            return bound
        return tuple((bound * self.rng.uniform(0.6, 1.0, self.dimension)).tolist())

    def _flight(self) -> tuple[Trajectory, list[_Stop]]:
        pace = self._spread(1.02, 2.0)
        points, durations, stops = [], [], []
        for waypoint in range(1, len(self.path)):
            here, there = self.path[waypoint - 1 : waypoint + 1]
            points.append([here] * 3 + [there] * 3)
            durations.append(pace * self._least_time(there - here))
            pause = durations[-1] * self.rng.uniform(0.1, 1.0) * self._chance(0.4)
            stops.append(_Stop(waypoint, sum(durations), pause))
            if pause:
                points.append([there] * 6)
                durations.append(pause)
        return Trajectory(points, durations), stops

    def _least_time(self, step: Floats) -> float:
        """For one leg. A robot with no speed limit still flies at its nominal speed."""
        times = []
        for order, limit in enumerate([self.limits[0] or self.bounds[0], *self.limits[1:]]):
            if limit is not None:
                share = np.linalg.norm(step / np.array(limit), np.inf if np.iterable(limit) else 2)
                times.append(float(_PEAKS[order] * share) ** (1 / (order + 1)))
        return max(times)

    def _visit(self, stop: _Stop) -> str:
        """A visit or a dwell, perhaps with another choice that may be impossible."""
        target = self._target("T", self.path[stop.waypoint])
        operator = "F" + self._window(stop.arrival)
        if stop.pause:
            operator += f" G[0,{0.98 * stop.pause:.4g}]"
        if self._chance(0.7):
            return f"{operator} {target}"
        other = self._target("Other", self._anywhere())
        if self._chance(0.5):
            return f"{operator} ({other} | {target})"
        other_window = self._window(self.rng.uniform(0, self.witness.duration))
        return f"(F{other_window} {other} | {operator} {target})"

    def _ending(self, stop: _Stop) -> str:
        if self._chance(0.7):
            return self._visit(stop)
        return f"{self.rng.choice(['G F', 'F G'])} {self._target('Home', self.path[-1])}"

    def _door(self) -> Iterator[str]:
        """A wall across the workspace, with one door that the witness passes after a key."""
        stop = self.stops[self.rng.integers(len(self.stops) - 1)]
        for axis in self.rng.permutation(self.dimension):
            along = self.path[:, axis]
            before, after = along[: stop.waypoint + 1], along[stop.waypoint + 1 :]
            for low, high in ((before.max(), after.max()), (after.min(), before.min())):
                if high - low > 4 * self.berth:
                    door = self._name("Door", self._wall(axis, (low + high) / 2))
                    key = self._target("Key", self.path[stop.waypoint])
                    yield f"(!{door} U{self._window(stop.arrival)} {key})"
                    return

    def _wall(self, axis: int, position: float) -> Box:
        """Add a wall with an opening around all of the witness's crossings; return the opening."""
        lower, upper = 0 * self.extent, self.extent.copy()
        lower[axis], upper[axis] = position - 0.4 * self.berth, position + 0.4 * self.berth
        crossings = self._clipped_path(lower - self.berth, upper + self.berth)
        low = np.maximum(crossings.min(axis=0) - self.berth, lower)
        high = np.minimum(crossings.max(axis=0) + self.berth, upper)
        for other in np.eye(self.dimension, dtype=bool)[np.arange(self.dimension) != axis]:
            self.obstacles.append(Box(lower, np.where(other, low, upper)))
            self.obstacles.append(Box(np.where(other, high, lower), upper))
        return Box(low, high)

    def _keep_outs(self) -> Iterator[str]:
        for box in self._clear_boxes(int(self.rng.integers(0, 3))):
            inscribed = Ellipsoid((box.min + box.max) / 2, (box.max - box.min) / 2)
            name = self._name("Hazard", inscribed if self._chance(0.25) else box)
            yield f"G{self._window(self.rng.uniform(0, self.witness.duration))} !{name}"

    def _clear_boxes(self, count: int) -> list[Box]:
        """Up to `count` boxes that give the witness a berth."""
        boxes: list[Box] = []
        for _ in range(5 * count):
            centre = self._anywhere()
            half = self.size * self.rng.uniform(0.01, 0.06 * self.dimension, self.dimension)
            reach = half + self.berth
            if len(boxes) < count and not len(self._clipped_path(centre - reach, centre + reach)):
                boxes.append(Box(centre - half, centre + half))
        return boxes

    def _clipped_path(self, lower: Floats, upper: Floats) -> Floats:
        """The ends of the parts of the witness's legs that lie in a box."""
        origins, steps = self.path[:-1], np.diff(self.path, axis=0)
        hits = np.sort([(lower - origins) / steps, (upper - origins) / steps], axis=0)
        enter, leave = hits[0].max(axis=1, initial=0.0), hits[1].min(axis=1, initial=1.0)
        ends = origins + np.array([enter, leave])[..., None] * steps
        return np.asarray(ends[:, enter <= leave].reshape(-1, self.dimension))

    def _target(self, stem: str, inside: Floats) -> str:
        """Name a new region that holds a point with room to spare."""
        half = self.size * self.rng.uniform(0.015, 0.07, self.dimension)
        centre = inside + half * self.rng.uniform(-0.25, 0.25, self.dimension)
        if self._chance(0.8):
            return self._name(stem, Box(centre - half, centre + half))
        if self._chance(0.5):
            return self._name(stem, Ellipsoid(centre, half))
        tips = np.concatenate([np.diag(half), -np.diag(half)])
        return self._name(stem, Polytope.from_vertices(centre + 1.3 * tips))

    def _name(self, stem: str, shape: Shape) -> str:
        name = f"{stem}{1 + sum(known.startswith(stem) for known in self.regions)}"
        self.regions[name] = shape
        return name

    def _window(self, time: float) -> str:
        """An interval around a time, or none at all."""
        if self._chance(0.25):
            return ""
        first = max(time - self._slack(), 0.0) * self._chance(0.6)
        return f"[{first:.5g},{time + self._slack():.5g}]"

    def _slack(self) -> float:
        return self.witness.duration * self.looseness * self.rng.uniform(0.3, 1.0)

    def _anywhere(self) -> Floats:
        return self.extent * self.rng.random(self.dimension)

    def _spread(self, low: float, high: float) -> float:
        """A number between two others, uniform in its logarithm."""
        return float(low * (high / low) ** self.rng.random())

    def _chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)
