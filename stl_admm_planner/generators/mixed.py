"""Random missions that draw every shape, operator and mode with every other.

A witness flight comes first. Whatever is then drawn is kept only if the witness is still certified.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from stl_admm_planner.certificate import certify
from stl_admm_planner.certificate.clearance import approaches
from stl_admm_planner.generators.nested import ACCELERATION, NAMES, SPEED, random_task, through
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope, Shape
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Limits, Robustness, Scenario

MODES: tuple[Robustness, ...] = ("none", "spatial", "temporal")
_BERTH = 0.03  # metres that the witness keeps from walls, beyond the radius
# Tasks that switch at a crossing, for one region or two.
_CROSSINGS = (
    "({a} U !{a})",
    "(!{a} U[{first},{last}] {a})",
    "G ({a} -> !F (!{a} & F {a}))",
    "F ({a} & ({a} U (!{a} & (!{a} U {b}))))",
    "F ({a} & ({a} U (!{a} & (!{a} U {a}))))",
    "G ({a} -> ({a} U[0,{last}] !{a}))",
)


def mixed_mission(seed: int) -> tuple[Scenario, Trajectory]:
    """A mission and its witness. Staying at the start does not meet the task."""
    rng = np.random.default_rng(seed)
    while (found := _Draft(rng, 3 if seed % 5 < 2 else 2).mission()) is None:
        pass
    return replace(found[0], name=f"mixed-{seed}", robustness=MODES[seed % 3]), found[1]


class _Draft:
    def __init__(self, rng: np.random.Generator, dimension: int) -> None:
        self.rng, self.extent = rng, np.array([10.0, 10.0, 5.0][:dimension])
        self.radius = float(rng.choice([0.0, 0.0, 0.1, 0.25]))
        centres = self.extent * rng.uniform(0.15, 0.85, (len(NAMES), dimension))
        self.regions = {
            name: random_shape(rng, at, 0.6, 1.8) for name, at in zip(NAMES, centres, strict=True)
        }
        visited = centres[rng.integers(len(NAMES), size=rng.integers(2, 7))]
        start = self.extent * rng.uniform(0.1, 0.9, (1, dimension))
        self.stops = np.concatenate([start, visited + rng.uniform(-0.2, 0.2, visited.shape)])
        self.witness = through(self.stops, rng)
        self._curve = curve_of(self.witness.control_points, self.witness.knot_times)

    def mission(self) -> tuple[Scenario, Trajectory] | None:
        rng, dimension = self.rng, len(self.extent)
        room = Scenario(
            task="true",
            start=self.stops[0].tolist(),
            goal=self.stops[-1].tolist() if rng.random() < 0.2 else None,
            workspace=Box(0 * self.extent, self.extent),
            regions=self.regions,
            horizon=float(np.ceil(self.witness.duration)) if rng.random() < 0.8 else None,
            radius=self.radius,
            limits=Limits(
                velocity=SPEED if rng.random() < 0.7 else (SPEED,) * dimension,
                acceleration=ACCELERATION,
                jerk=60.0 if rng.random() < 0.2 else None,
            ),
        )
        resting = Trajectory(np.tile(self.stops[0], (1, 6, 1)), [1.0])
        for _ in range(30):
            parts = [random_task(rng, int(rng.integers(1, 4))) for _ in range(rng.integers(1, 4))]
            crossing = rng.random() < 0.15
            scenario = replace(room, task=" & ".join(parts + [self._crossing()] * crossing))
            found = certify(scenario, self.witness)
            clear = found.temporal > 0.2 if crossing else found.spatial > 0.02
            if clear and not found.faults and certify(replace(scenario, goal=None), resting).faults:
                return replace(scenario, obstacles=self._obstacles()), self.witness
        return None

    def _crossing(self) -> str:
        (a, b), first = self.rng.choice(list(NAMES), 2, replace=False), self.rng.integers(12)
        last = first + self.rng.integers(3, 15)
        return str(self.rng.choice(_CROSSINGS)).format(a=a, b=b, first=first, last=last)

    def _obstacles(self) -> list[Shape]:
        """Loose shapes and the pieces of a wall, less those in the witness's way."""
        places = self.extent * self.rng.random((self.rng.integers(9), len(self.extent)))
        shapes = [random_shape(self.rng, place, 0.3, 1.3) for place in places]
        shapes += self._wall() if self.rng.random() < 0.5 else []
        hit = {index for index, _ in approaches(shapes, self._curve, self.radius + _BERTH)}
        return [shape for index, shape in enumerate(shapes) if index not in hit]

    def _wall(self) -> Iterator[Shape]:
        """Pieces that abut one another and the workspace's edge, upright or slanting."""
        slant = self.rng.uniform(-0.4, 0.4) * (self.rng.random() < 0.5)
        middle, half = self.rng.uniform(3, 7), self.rng.uniform(0.05, 0.3)
        turn = np.arange(len(self.extent))
        turn[:2] = self.rng.permutation(2)
        for low, high in pairwise([0.0, *np.sort(self.rng.uniform(0, 10, 5)), 10.0]):
            corners = np.array(
                [
                    (middle + slant * (along - 5) + side, along, height)
                    for along in (low, high)
                    for side in (-half, half)
                    for height in (0.0, 5.0)
                ]
            )[:, turn]
            yield Polytope.from_vertices(corners) if slant else Box(corners.min(0), corners.max(0))


def random_shape(rng: np.random.Generator, centre: Floats, least: float, most: float) -> Shape:
    half, kind = rng.uniform(least, most, len(centre)), rng.integers(5)
    if kind == 0:
        return Box(centre - half, centre + half)
    if kind < 3:
        return Ellipsoid(centre, half if kind == 1 else half[0])
    if kind == 3:  # a spike
        half *= np.array([2.0, 0.4, 0.4][: len(centre)])
    tips = np.concatenate([np.diag(half), -np.diag(half)[1:] if kind == 3 else -np.diag(half)])
    turn = np.linalg.qr(rng.normal(size=(len(centre),) * 2))[0]
    return Polytope.from_vertices(centre + (tips - tips.mean(axis=0)) @ turn)
