"""Rigid transforms between frames."""

from dataclasses import dataclass, field

import numpy as np

from stl_admm_planner.runtime.arrays import Floats


@dataclass(frozen=True, eq=False)
class Frame:
    """Takes a point `p` of three coordinates to `rotation @ p + shift`."""

    rotation: Floats = field(default_factory=lambda: np.eye(3))
    shift: Floats = field(default_factory=lambda: np.zeros(3))

    @classmethod
    def turned(cls, yaw: float, shift: Floats) -> "Frame":
        cos, sin = np.cos(yaw), np.sin(yaw)
        return cls(np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]), shift)

    @property
    def yaw(self) -> float:
        return float(np.arctan2(self.rotation[1, 0], self.rotation[0, 0]))

    def vectors(self, vectors: Floats) -> Floats:
        return np.asarray(vectors @ self.rotation.T)

    def points(self, points: Floats) -> Floats:
        return self.vectors(points) + self.shift

    def inverse(self) -> "Frame":
        return Frame(self.rotation.T, -self.shift @ self.rotation)

    def then(self, other: "Frame") -> "Frame":
        """This transform, followed by another."""
        return Frame(other.rotation @ self.rotation, other.points(self.shift))
