"""What the route search runs on: a mission's cells and roadmap at one spatial margin."""

from functools import cached_property

import numpy as np

from stl_admm_planner.geometry.sets import padded
from stl_admm_planner.graph.braking import braking_first, braking_line
from stl_admm_planner.graph.cells import cut_cells
from stl_admm_planner.graph.estimates import Estimates, estimate
from stl_admm_planner.graph.history import with_history
from stl_admm_planner.graph.roadmap import Roadmap, build_roadmap
from stl_admm_planner.graph.transitions import meeting_pairs
from stl_admm_planner.planning.mission import Mission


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
            mission.untouchable,
            mission.places,
            mission.check,
        )
        self.pairs = meeting_pairs(self.cells, mission.cover, mission.scenario.dimension)
        mission.check()
        line = np.zeros((0, 3))
        if brake:
            velocity = padded(np.array(mission.scenario.start_velocity, float))
            line = braking_line(self.cells, 0.75 * mission.units.ramp * velocity)
        goal = np.full(3, np.nan) if mission.goal is None else mission.goal
        detail *= max(len(self.pairs) // 2, 300)
        given, speeds = np.array([np.zeros(3), goal, *line]), mission.units.speeds
        self._roadmap = build_roadmap(
            self.cells, self.pairs, given, speeds, mission.by_axis, detail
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
        found = estimate(self._roadmap, self.mission.logic.targets, self.mission.goal is not None)
        past = np.zeros((len(self.roadmap.points) - len(found.to_target), len(found.between)))
        return found._replace(to_target=np.concatenate([found.to_target, past]))
