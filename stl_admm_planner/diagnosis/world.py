"""What a proof may assume about places: the limits, the flown track and, perhaps, the walls."""

from collections.abc import Callable, Mapping

import numpy as np

from stl_admm_planner.diagnosis.passages import Passages
from stl_admm_planner.diagnosis.places import SLACK, Place, in_free_space, place_of, point_place
from stl_admm_planner.diagnosis.travel import Travel, Trip, longest
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.monitor import Monitor
from stl_admm_planner.stl.syntax import Formula


class World:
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
        self._travel = Travel(scenario.limits)
        self._places: dict[tuple[Formula, frozenset[str]], tuple[Place, Place]] = {}
        self._trips: dict[tuple[Place, Place, frozenset[str]], tuple[Trip, bool] | None] = {}

    def places(self, condition: Formula, touchable: frozenset[str]) -> tuple[Place, Place]:
        """Where a condition holds, and where it holds in free space."""
        if (condition, touchable) not in self._places:
            place = place_of(condition, self._shapes, touchable, self.scenario.dimension)
            free = in_free_space(place, self.scenario, self._check)
            self._places[condition, touchable] = place, free
        return self._places[condition, touchable]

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
        return flown is not None and Monitor(formula, self._shapes, flown).slack(-SLACK) is None

    def _trip(self, origin: Place, target: Place, closed: frozenset[str]) -> tuple[Trip, bool]:
        velocity = self._velocity if origin is self.start else None
        straight = self._travel.straight(origin, target, velocity)
        if self.passages is None:
            return straight, False
        length = self.passages.distance(origin, target, closed, self._travel.length)
        around = self._travel.along_path(length, velocity)
        return longest(straight, around), around.arrive > straight.arrive
