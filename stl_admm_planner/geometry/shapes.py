"""The convex shapes that users describe: boxes, polytopes and ellipsoids, in 2-D or 3-D."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stl_admm_planner.arrays import Floats


@dataclass(frozen=True, eq=False, init=False)
class Box:
    """An axis-aligned box between two corners."""

    min: Floats
    max: Floats

    def __init__(self, min: ArrayLike, max: ArrayLike) -> None:
        object.__setattr__(self, "min", np.array(min, float))
        object.__setattr__(self, "max", np.array(max, float))

    @property
    def dimension(self) -> int:
        return len(self.min)

    def bounds(self) -> tuple[Floats, Floats]:
        """The corners of the least box around the shape."""
        return self.min, self.max

    def depth(self, points: Floats) -> Floats:
        """The predicate's value at each point: metres, positive inside."""
        return np.minimum(points - self.min, self.max - points).min(axis=-1)


@dataclass(frozen=True, eq=False, init=False)
class Polytope:
    """The points with `A x <= b`. Rows are stored with unit normals."""

    A: Floats
    b: Floats

    def __init__(self, A: ArrayLike, b: ArrayLike) -> None:
        normals = np.array(A, float)
        lengths = np.linalg.norm(normals, axis=1)
        object.__setattr__(self, "A", normals / lengths[:, None])
        object.__setattr__(self, "b", np.array(b, float) / lengths)

    @property
    def dimension(self) -> int:
        return int(self.A.shape[1])

    def bounds(self) -> tuple[Floats, Floats]:
        """The corners of the least box around the shape."""
        raise NotImplementedError

    def depth(self, points: Floats) -> Floats:
        """The predicate's value at each point: metres, positive inside."""
        return (self.b - points @ self.A.T).min(axis=-1)


@dataclass(frozen=True, eq=False, init=False)
class Ellipsoid:
    """An axis-aligned ellipsoid. One number for `radii` makes a ball."""

    center: Floats
    radii: Floats

    def __init__(self, center: ArrayLike, radii: ArrayLike) -> None:
        object.__setattr__(self, "center", np.array(center, float))
        object.__setattr__(self, "radii", np.array(radii, float) * np.ones_like(self.center))

    @property
    def dimension(self) -> int:
        return len(self.center)

    def bounds(self) -> tuple[Floats, Floats]:
        """The corners of the least box around the shape."""
        return self.center - self.radii, self.center + self.radii

    def depth(self, points: Floats) -> Floats:
        """The predicate's value at each point: metres, positive inside."""
        scaled = np.linalg.norm((points - self.center) / self.radii, axis=-1)
        return (1 - scaled) * self.radii.min()


Shape = Box | Polytope | Ellipsoid
