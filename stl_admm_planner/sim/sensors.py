"""What a simulated robot knows of itself and of its world."""

from dataclasses import replace

import numpy as np

from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.geometry.worlds import GridMap
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario, scenario_bounds

UNKNOWN, FREE, OCCUPIED = -1, 0, 100  # as in an OccupancyGrid


def rasterised(world: Scenario, resolution: float) -> GridMap:
    """A 2-D workspace and its obstacles as a grid. A cell that holds any wall is blocked."""
    lower, upper = scenario_bounds(world) + np.array([[-2], [2]]) * resolution
    columns, rows = np.ceil((upper - lower) / resolution - 1e-6).astype(int).tolist()
    centres = lower + resolution * (np.moveaxis(np.indices((columns, rows)), 0, -1) + 0.5)
    reach = 0.499 * resolution
    blocked = np.zeros((columns, rows), bool)
    if world.workspace is not None:
        blocked |= world.workspace.depth(centres) < reach
    for obstacle in world.obstacles:
        blocked |= obstacle.depth(centres) > -reach
    return GridMap(blocked=blocked.T, resolution=resolution, origin=(lower[0], lower[1], 0.0))


class RangeSensor:
    """Sees all round, and builds a grid of what it has seen. `truth` must not be turned."""

    def __init__(self, truth: GridMap, reach: float = 4.0, beams: int = 720) -> None:
        self.truth, self.cells = truth, np.full(truth.blocked.shape, UNKNOWN, np.int8)
        angles = np.arange(beams) * 2 * np.pi / beams
        ranges = np.arange(0, reach / truth.resolution, 0.5)
        self._beams = ranges[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])[:, None]

    def scan(self, position: Floats) -> bool:
        """Whether the grid has changed."""
        truth = self.truth
        at = (position[:2] - truth.origin[:2]) / truth.resolution + self._beams
        rows, columns = (
            at[..., 1 - k].astype(int).clip(0, truth.blocked.shape[k] - 1) for k in (0, 1)
        )
        hit = truth.blocked[rows, columns]
        reached = hit.cumsum(axis=1) - hit == 0
        cells, values = (rows[reached], columns[reached]), np.where(hit[reached], OCCUPIED, FREE)
        is_new = bool((self.cells[cells] != values).any())
        self.cells[cells] = values
        return is_new

    def maps(self) -> tuple[GridMap, GridMap]:
        """With unknown space free, and with it blocked."""
        truth, cells = self.truth, self.cells
        return replace(truth, blocked=cells == OCCUPIED), replace(truth, blocked=cells != FREE)


class DriftingOdometry:
    """Noisy odometry in a frame that drifts, and a localiser that corrects for it in jumps."""

    def __init__(
        self,
        rng: np.random.Generator,
        noise: float = 0.01,
        drift: float = 0.02,
        period: float = 1.0,
    ) -> None:
        """`noise` is in metres, `drift` in metres a second, and `period` is the localiser's."""
        self._rng, self._noise, self._period = rng, noise, period
        angle = rng.uniform(0, 2 * np.pi)
        self._velocity = drift * np.array([np.cos(angle), np.sin(angle), 0.0])
        self._turning = rng.choice([-1, 1]) * drift / 20  # radians a second
        self._first = Frame.turned(rng.uniform(-np.pi, np.pi), rng.uniform(-5, 5, 3) * [1, 1, 0])
        self._fixed, self._localiser = 0.0, self._first

    def to_map(self, time: float) -> Frame:
        """The true transform from the odometry's frame, which the robot never knows."""
        return self._first.then(Frame.turned(self._turning * time, self._velocity * time))

    def measure(self, time: float, position: Floats) -> Floats:
        """The odometry of a point of the map."""
        return self.to_map(time).inverse().points(position) + self._rng.normal(0, self._noise, 3)

    def localiser(self, time: float) -> Frame:
        if time >= self._fixed + self._period:
            error = Frame(shift=self._rng.normal(0, self._noise / 2, 3) * [1, 1, 0])
            self._fixed, self._localiser = time, self.to_map(time).then(error)
        return self._localiser


def wind_at(time: float, seed: int, speed: float = 0.5) -> Floats:
    """A level breeze of about `speed` m/s, with gusts of half as much."""
    angle, first, second = np.random.default_rng(seed).uniform(0, 2 * np.pi, 3)
    gust = np.array([np.sin(0.9 * time + first), np.sin(0.53 * time + second), 0.0])
    return np.asarray(speed * (np.array([np.cos(angle), np.sin(angle), 0.0]) + gust / 2))
