"""The robot's size and limits, for goals that leave them out."""

from collections.abc import Mapping
from dataclasses import replace

from rclpy.node import Node

from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.ros.parameters import declare
from stl_admm_planner.scenario import Limits, Scenario

_UNITS = {"velocity": "m/s", "acceleration": "m/s^2", "jerk": "m/s^3"}


class RobotDefaults:
    def __init__(self, node: Node, defaults: Mapping[str, float] | None = None) -> None:
        def size(name: str, about: str) -> float:
            about += ", for goals that set none. 0 leaves it unset."
            default = (defaults or {}).get(name, 0.0)
            return float(declare(node, name, default, about, span=(0.0, LARGEST)))

        self._radius = size("radius", "Metres to keep from walls")
        self._limits = {name: size(f"max_{name}", f"A norm in {_UNITS[name]}") for name in _UNITS}

    def complete(self, scenario: Scenario) -> Scenario:
        limits = {
            name: (self._limits[name] or None) if limit is None else limit
            for name, limit in vars(scenario.limits).items()
        }
        return replace(scenario, radius=scenario.radius or self._radius, limits=Limits(**limits))
