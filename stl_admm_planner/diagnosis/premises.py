"""What a proof may assume about places: the limits, the flown track and, perhaps, the walls."""

from collections.abc import Callable, Mapping

import numpy as np

from stl_admm_planner.diagnosis import causes
from stl_admm_planner.diagnosis.passages import Passages
from stl_admm_planner.diagnosis.places import (
    SLACK,
    Place,
    in_free_space,
    place_of,
    point_place,
    within_the_fence,
)
from stl_admm_planner.diagnosis.travel import Travel, Trip, longest
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.scenario import Scenario, ends_of
from stl_admm_planner.stl.monitor import Monitor
from stl_admm_planner.stl.normal_form import literals
from stl_admm_planner.stl.syntax import Formula


class Premises:
    """Keeps every answer, since the proofs for subsets of a task ask the same again."""

    def __init__(
        self,
        scenario: Scenario,
        shapes: Mapping[str, Shape],
        passages: Passages | None,
        check: Callable[[], None],
    ) -> None:
        self.scenario, self.passages, self._shapes = scenario, passages, shapes
        self._check = check
        self.start = point_place("the start", scenario.start)
        self.goal = None if scenario.goal is None else point_place("the goal", scenario.goal)
        moving = scenario.start_velocity
        self._velocity = np.zeros(scenario.dimension) if moving is None else np.array(moving, float)
        self._travel = Travel(scenario.limits, scenario.dimension)
        self._places: dict[Formula, tuple[Place, Place, Place]] = {}
        self._trips: dict[tuple[Place, Place, frozenset[str]], tuple[Trip, bool] | None] = {}
        first = [] if scenario.flown is None else [scenario.flown(0)]
        self._ends = np.array([*ends_of(scenario).values(), *first])

    def places(self, condition: Formula) -> tuple[Place, Place, Place]:
        """Where a condition holds: anywhere, in free space, and where the robot's centre can be."""
        if condition not in self._places:
            scenario, shapes = self.scenario, self._shapes
            # An end that is given on a boundary is on both sides of it.
            names = (name for name, _ in literals(condition))
            both = {n for n in names if np.abs(shapes[n].depth(self._ends)).min() <= SLACK}
            place = place_of(condition, shapes, both, scenario.dimension)
            housed = in_free_space(place, scenario, self._check)
            self._places[condition] = place, housed, within_the_fence(housed, scenario)
        return self._places[condition]

    def why_outside(self, place: str, is_in_free_space: bool) -> causes.Cause:
        """Why a place has no point for the robot's centre."""
        world = self.scenario.map
        if not is_in_free_space:
            return causes.outside(place)
        if world is not None and self.scenario.workspace is None:
            return causes.off_the_map(place, world.name)
        return causes.too_tight(place, self.scenario.radius)

    def trip(
        self, origin: Place, target: Place, closed: frozenset[str]
    ) -> tuple[Trip, bool] | None:
        """The least trip and whether walls lengthen it, or None if the places may overlap."""
        key = origin, target, closed
        if key not in self._trips:
            self._check()
            self._trips[key] = None if origin.meets(target) else self._trip(*key)
        return self._trips[key]

    def ruled_out(self, formula: Formula) -> bool:
        """Whether the flown track clearly breaks a formula that speaks of the past alone."""
        flown = self.scenario.flown
        return flown is not None and not Monitor(formula, self._shapes, flown).holds_by(-SLACK)

    def _trip(self, origin: Place, target: Place, closed: frozenset[str]) -> tuple[Trip, bool]:
        velocity = self._velocity if origin is self.start else None
        straight = self._travel.straight(origin, target, velocity)
        if self.passages is None:
            return straight, False
        length = self.passages.distance(origin, target, closed, self._travel.length)
        around = self._travel.along_path(length, velocity)
        return longest(straight, around), around.arrive > straight.arrive
