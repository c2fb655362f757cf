"""Builds the terrain of a mission at one margin."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from stl_admm_planner.geometry.sets import padded
from stl_admm_planner.graph.annex import Annex
from stl_admm_planner.graph.braking import braking_first, braking_line
from stl_admm_planner.graph.cells import cut_cells
from stl_admm_planner.graph.crossings import Boundaries
from stl_admm_planner.graph.estimates import estimate
from stl_admm_planner.graph.history import add_history
from stl_admm_planner.graph.roadmap import build_roadmap, seconds_along
from stl_admm_planner.graph.terrain import Terrain
from stl_admm_planner.graph.thresholds import add_way_in, add_way_out
from stl_admm_planner.graph.transitions import meeting_pairs
from stl_admm_planner.maps.background import watched
from stl_admm_planner.planning.mission import Mission

Result = TypeVar("Result")

_MANY_CELLS = 2000  # past which one kernel can keep a cancel waiting


def terrain_of(
    mission: Mission, margin: float, least: float, reach: float, detail: int, brake: bool
) -> Terrain:
    """With `brake`, routes begin by stopping the robot. `detail` scales the number of nodes."""
    conditions, knives = mission.knives(touching=not least, reach=reach)
    cells = cut_cells(mission.cover, knives, conditions, margin, reach, mission.check)

    def run(step: Callable[..., Result], *arguments: object) -> Result:
        """Take a step that cannot look at the clock. A long one goes on a thread of its own."""
        if len(cells.truth) > _MANY_CELLS:
            return watched(lambda _: step(*arguments), lambda _: mission.check())
        mission.check()
        return step(*arguments)

    pairs = run(meeting_pairs, cells, mission.scenario.dimension)
    line = np.zeros((0, 3))
    if brake:
        velocity = padded(np.array(mission.scenario.start_velocity, float))
        line = braking_line(cells, 0.75 * mission.units.ramp * velocity)
    goal = np.full(3, np.nan) if mission.goal is None else mission.goal
    given, speeds = np.array([np.zeros(3), goal, *line]), mission.units.speeds
    detail *= max(len(pairs) // 2, 300)
    roadmap = run(build_roadmap, cells, pairs, given, speeds, mission.by_axis, detail)
    stop = roadmap.points[braking_first(roadmap, len(line))]
    estimates = run(estimate, roadmap, mission.logic.targets, mission.goal is not None)

    annex, history = Annex(roadmap), mission.history(conditions.literals, least)
    entry, now = add_history(annex, history, conditions)
    measure = partial(seconds_along, speeds=speeds, by_axis=mission.by_axis)
    if least < margin:
        add_way_out(annex, cells, now, history.truth[-1], measure)
        if mission.goal is not None:
            add_way_in(annex, cells, mission.truth_at("goal", conditions.literals, least), measure)
    boundaries = None if least else Boundaries(cells, mission.shapes, mission.origin)
    if boundaries is not None:
        boundaries.add_crossings(annex, measure, mission.check)
    fields = np.concatenate([estimates.to_target, estimates.to_target[annex.beside]])
    fields[entry : now + 1] = 0.0
    return Terrain(
        cells, pairs, annex.roadmap(entry, mission.gap), estimates._replace(to_target=fields),
        annex.lines, boundaries, least, stop,
    )  # fmt: skip
