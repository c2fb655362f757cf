"""Builds the terrains of a mission: its cells and roadmap, at each margin that is asked for."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from stl_admm_planner.geometry.cutting import Knives
from stl_admm_planner.geometry.outlines import Surroundings, is_rounded
from stl_admm_planner.geometry.sets import moved
from stl_admm_planner.graph.cells import Cells, cut_cells
from stl_admm_planner.graph.knives import cutting_order, knives_for, with_flat_regions
from stl_admm_planner.graph.transitions import meeting_pairs
from stl_admm_planner.maps.solids import places_of
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.background import unblocked
from stl_admm_planner.search.annex import Annex
from stl_admm_planner.search.braking import braking_first, braking_line
from stl_admm_planner.search.crossings import Boundaries
from stl_admm_planner.search.estimates import estimate
from stl_admm_planner.search.history import add_history, history_of, resting
from stl_admm_planner.search.roadmap import build_roadmap, seconds_along
from stl_admm_planner.search.slowing import plumb_lines, slowing_for, speeds_at
from stl_admm_planner.search.terrain import Terrain
from stl_admm_planner.search.thresholds import add_way_in, add_way_out
from stl_admm_planner.stl.automaton import FREE_SPACE
from stl_admm_planner.stl.conditions import Conditions

Result = TypeVar("Result")

_MANY_CELLS = 2000  # past which one kernel can keep a cancel waiting
_FEWEST_CORNERS = 300  # nodes in the corners of overlaps, at a detail of one
_BRAKING = 0.75  # of the way flown in a ramp's time; an ideal stop takes half of it


class TerrainKey(NamedTuple):
    """Which terrain is wanted. The three margins are those of `Terrain`, in metres."""

    margin: float
    least: float
    reach: float
    detail: int  # scales the number of nodes
    brake: bool  # routes begin by stopping the robot


class Surveyor:
    def __init__(self, mission: Mission, check: Callable[[], None]) -> None:
        self._mission, self._check = mission, check
        self._knives: dict[tuple[bool, float], tuple[Conditions, Knives]] = {}
        self._terrains: dict[TerrainKey, Terrain] = {}

    def terrain(self, request: TerrainKey) -> Terrain:
        if request not in self._terrains:
            key = not request.least, request.reach
            if key not in self._knives:
                self._knives[key] = self._knives_for(*key)
            conditions, knives = self._knives[key]
            cover, margins = self._mission.cover, (request.margin, request.reach)
            cells = cut_cells(cover, knives, conditions, *margins, self._check)
            self._terrains[request] = self._over(cells, request)
        return self._terrains[request]

    def with_spots(self, terrain: Terrain, spots: Floats) -> Terrain:
        """The same cells, with more nodes."""
        request = next(key for key, known in self._terrains.items() if known is terrain)
        return self._over(terrain.cells, request, spots)

    def _knives_for(self, touching: bool, reach: float) -> tuple[Conditions, Knives]:
        """For `touching`, every region is outlined, so that cells lie along all the boundaries."""
        mission, scenario, shapes = self._mission, self._mission.scenario, self._mission.shapes
        outsides = [(name, False) for name in mission.regions if touching]
        order = cutting_order([*mission.literals, *outsides], shapes)
        avoided, places = [shapes[name] for name, inside in order if not inside], np.zeros((0, 3))
        others = [*avoided, *scenario.obstacles]
        if any(is_rounded(shape, 0) for shape in avoided):
            among = replace(scenario, obstacles=others, radius=0)
            places = places_of(among, mission.refinement, self._check)
        around = Surroundings(others, scenario.workspace, places, 2 * reach + scenario.radius)
        knives = knives_for(mission.solids, order, shapes, mission.refinement, around, self._check)
        knives = with_flat_regions(knives, order, shapes) if touching else knives
        knives = knives._replace(sets=moved(knives.sets, -mission.origin))
        return Conditions(mission.automaton.conditions, order), knives

    def _over(self, cells: Cells, request: TerrainKey, spots: Floats | tuple[()] = ()) -> Terrain:
        mission, units, run = self._mission, self._mission.units, partial(self._run, cells)
        pairs = run(meeting_pairs, cells, mission.scenario.dimension)
        line = np.zeros((0, 3))
        if request.brake:
            line = braking_line(cells, _BRAKING * units.ramp * mission.start_velocity)
        goal = np.full(3, np.nan) if mission.goal is None else mission.goal
        upright = []
        if cells.conditions.speeds:
            upright = plumb_lines(cells, mission.places, mission.scenario.dimension)
        given = np.array([np.zeros(3), goal, *line, *spots, *upright])
        corners = request.detail * max(len(pairs) // 2, _FEWEST_CORNERS)
        # Nodes along the walls are for crossing a boundary, giving way, and any second try.
        taut = request.detail == 1 and request.least > 0 and not len(spots)
        roadmap = run(
            build_roadmap, cells, pairs, given, units.speeds, mission.by_axis, corners, bool(taut)
        )
        stop = roadmap.points[braking_first(roadmap, len(line))]
        roadmap = roadmap._replace(direct=roadmap.direct and not request.brake)
        # Only the annex leads over a boundary, or to an end beside one, and it is not measured.
        plain = request.least and not (request.brake or mission.has_end_within(2 * request.margin))
        kept = mission.automaton.invariant if plain else FREE_SPACE
        estimates = run(estimate, roadmap, mission.logic.targets, mission.goal is not None, kept)
        annex = Annex(roadmap)
        entry, now, boundaries = self._fill(annex, cells, request.least)
        fields = np.concatenate([estimates.to_target, estimates.to_target[annex.beside]])
        fields[entry : now + 1] = 0.0  # the past may yet pay all that is owed
        whole = annex.roadmap(entry, now, mission.gap)
        slowing = slowing_for(cells, whole, mission.vertical_rows, mission.scenario.recover)
        return Terrain(
            cells, pairs, whole, slowing, estimates._replace(to_target=fields),
            annex.lines, boundaries, request.least, stop,
        )  # fmt: skip

    def _fill(self, annex: Annex, cells: Cells, least: float) -> tuple[int, int, Boundaries | None]:
        """Add the past, the ways to ends near a boundary and, with no margin, the crossings."""
        mission, literals = self._mission, list(cells.conditions.literals)
        if mission.scenario.flown is None:
            speeds = speeds_at(cells.conditions, mission.start_velocity)
            history = resting(np.concatenate([mission.truth_at("start", literals, least), speeds]))
        else:
            history = history_of(mission.scenario.flown, cells.conditions, mission.shapes, least)
        entry, now = add_history(annex, history, cells.conditions)
        measure = partial(seconds_along, speeds=mission.units.speeds, by_axis=mission.by_axis)
        if least < cells.margin and mission.has_end_within(2 * cells.margin):
            add_way_out(annex, cells, now, history.truth[-1, : len(literals)], measure)
            if mission.goal is not None:
                add_way_in(annex, cells, mission.truth_at("goal", literals, least), measure)
        boundaries = None if least else Boundaries(cells, mission.shapes, mission.origin)
        if boundaries is not None:
            boundaries.add_crossings(annex, measure, self._check)
        return entry, now, boundaries

    def _run(self, cells: Cells, step: Callable[..., Result], *arguments: object) -> Result:
        """Take a step that cannot look at the clock. A long one goes on a thread of its own."""
        if len(cells.truth) > _MANY_CELLS:
            return unblocked(lambda _: step(*arguments), self._check)
        self._check()
        return step(*arguments)
