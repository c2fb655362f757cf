"""What the route search runs on: a mission's cells and roadmap at one spatial margin."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from stl_admm_planner.geometry.sets import padded
from stl_admm_planner.graph.braking import braking_first, braking_line
from stl_admm_planner.graph.cells import cut_cells
from stl_admm_planner.graph.estimates import Estimates, estimate
from stl_admm_planner.graph.history import with_history
from stl_admm_planner.graph.roadmap import Roadmap, build_roadmap
from stl_admm_planner.graph.transitions import meeting_pairs
from stl_admm_planner.maps.background import watched
from stl_admm_planner.planning.mission import Mission

Result = TypeVar("Result")

_MANY_CELLS = 2000  # past which one kernel can keep a cancel waiting


class Terrain:
    """A plan may raise `margin` to `reach`. With `brake`, routes begin by stopping the robot."""

    def __init__(
        self, mission: Mission, margin: float, reach: float, detail: int, brake: bool
    ) -> None:
        self.mission, self.margin, self.reach = mission, margin, reach
        conditions = mission.automaton.conditions
        self.cells = cut_cells(
            mission.cover,
            mission.regions,
            conditions,
            margin,
            reach,
            mission.growth if margin < 0 else {},
            mission.places,
            mission.check,
        )
        self.pairs = self._run(meeting_pairs, self.cells, mission.cover, mission.scenario.dimension)
        line = np.zeros((0, 3))
        if brake:
            velocity = padded(np.array(mission.scenario.start_velocity, float))
            line = braking_line(self.cells, 0.75 * mission.units.ramp * velocity)
        goal = np.full(3, np.nan) if mission.goal is None else mission.goal
        detail *= max(len(self.pairs) // 2, 300)
        given, speeds = np.array([np.zeros(3), goal, *line]), mission.units.speeds
        self._roadmap = self._run(
            build_roadmap, self.cells, self.pairs, given, speeds, mission.by_axis, detail
        )
        self.stop = self._roadmap.points[braking_first(self._roadmap, len(line))]

    @cached_property
    def roadmap(self) -> Roadmap:
        history = self.mission.history
        return (
            self._roadmap
            if history is None
            else with_history(self._roadmap, history, self.mission.gap)
        )

    @cached_property
    def estimates(self) -> Estimates:
        has_goal = self.mission.goal is not None
        found = self._run(estimate, self._roadmap, self.mission.logic.targets, has_goal)
        past = np.zeros((len(self.roadmap.points) - len(found.to_target), len(found.between)))
        return found._replace(to_target=np.concatenate([found.to_target, past]))

    def _run(self, step: Callable[..., Result], *arguments: object) -> Result:
        """Take a step that cannot look at the clock. A long one goes on a thread of its own."""
        if len(self.cells.holds) > _MANY_CELLS:
            return watched(lambda _: step(*arguments), lambda _: self.mission.check())
        self.mission.check()
        return step(*arguments)
