"""Covers a grid, a mesh or a voxel map, and remembers the costly part."""

import threading
import weakref
from collections.abc import Hashable
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from stl_admm_planner.geometry.sets import ConvexSets, joined, rows_of
from stl_admm_planner.geometry.shapes import Box, Shape
from stl_admm_planner.geometry.worlds import GridMap, SolidMap
from stl_admm_planner.maps.grid_survey import survey_grid
from stl_admm_planner.maps.iris import is_askew, polytope_cover
from stl_admm_planner.maps.lattice_cover import LatticeCover, Outreach, cover_lattice
from stl_admm_planner.maps.narrows import narrows_of
from stl_admm_planner.maps.rooms import Detail
from stl_admm_planner.maps.solids import places_of
from stl_admm_planner.maps.space_survey import survey_space
from stl_admm_planner.maps.updating import updated
from stl_admm_planner.options import CoverMethod
from stl_admm_planner.runtime.background import Check, Workshop, share, unblocked
from stl_admm_planner.scenario import Scenario, ends_of
from stl_admm_planner.stl.syntax import Formula

# One for each refinement. The last is also on a lattice twice as fine.
DETAILS = (Detail(gain=1.5, detour=12), Detail(gain=0.1, detour=5), Detail(gain=0.03, detour=4))
_REMEMBERED = 4  # covers of one map; each holds some 25 bytes a lattice point


class Style(NamedTuple):
    method: CoverMethod
    refinement: int
    to_the_wall: bool  # whether to reach as deep into each named region as its walls allow
    task: Formula  # its order of visits says where a grid's lanes go


@dataclass(eq=False)
class _Prepared:
    key: Hashable
    cover: LatticeCover
    world: "weakref.ref[SolidMap]"
    contents: SolidMap  # a shallow copy, to compare with the next map after this one has died
    polytopes: list[ConvexSets] = field(default_factory=list)  # none until they are asked for
    is_askew: bool | None = None  # whether `auto` takes polytopes, once that has been asked


class CoverCache:
    """The costly part of one map's covers. It holds no reference to the map.

    Threads may share it for one map. Asked for another, it updates its covers in place.
    """

    def __init__(self) -> None:
        self._prepared: list[_Prepared] = []
        self._lock, self._shop = threading.Lock(), Workshop()

    @property
    def is_empty(self) -> bool:
        return not self._prepared

    def regions(
        self, world: SolidMap, scenario: Scenario, style: Style, check: Check
    ) -> ConvexSets:
        """Regions clear of the map, which hold the scenario's ends and reach its named regions."""
        split = 0.2 if style.method == "polytopes" else 0.95
        prepared = self._prepare(world, scenario, style.refinement, share(check, 0.0, split))
        tick, outreach = partial(check, split), Outreach(prepared.cover)
        outreach.hold_ends(ends_of(scenario).values())
        for name, region in scenario.regions.items():
            tick()
            outreach.reach_into(name, region, style.to_the_wall)
        if isinstance(world, GridMap) and style.refinement == len(DETAILS) - 1:
            narrows = unblocked(lambda _: narrows_of(world, scenario.radius), tick)
            outreach.thread(narrows, places_of(scenario, 0, tick), tick)
        if style.method == "auto" and isinstance(world, GridMap):
            outreach.add_lanes(style.task, tick)
        boxes = prepared.cover.sets()
        if style.method == "auto" and prepared.is_askew is None:
            prepared.is_askew = not isinstance(world, GridMap) and unblocked(
                lambda stop: is_askew(world, boxes, scenario.radius, stop), tick
            )
        if style.method == "boxes" or (style.method == "auto" and not prepared.is_askew):
            return joined([boxes, *outreach.added()])
        if not prepared.polytopes:
            work = partial(polytope_cover, world, boxes, scenario.radius)
            prepared.polytopes.append(self._shop.run(prepared, work, share(check, split, 1.0)))
        polytopes = prepared.polytopes[0]
        return joined([polytopes, outreach.footholds(polytopes), *outreach.added()])

    def _prepare(
        self, world: SolidMap, scenario: Scenario, refinement: int, check: Check
    ) -> _Prepared:
        workspace, start = scenario.workspace, ends_of(scenario)["start"]
        fence = None if workspace is None else rows_of(workspace).tobytes()
        key = scenario.radius, refinement, fence

        def suits(cover: LatticeCover) -> bool:
            return isinstance(world, GridMap) or cover.serves(start)

        known = self._brought_up_to_date(key, world, workspace)
        prepared = next((each for each in known if suits(each.cover)), None)
        if prepared is None:
            # A client that resends its goal faster than the map is covered must still get a plan.
            work, alive = partial(_cover, world, scenario, refinement), weakref.ref(world)
            cover = self._shop.run((key, alive), work, check, suits)
            prepared = _Prepared(key, cover, alive, copy(world))
        with self._lock:
            others = [each for each in self._prepared if each is not prepared]
            self._prepared = [prepared, *others][:_REMEMBERED]
        return prepared

    def _brought_up_to_date(
        self, key: Hashable, world: SolidMap, workspace: Shape | None
    ) -> list[_Prepared]:
        """The covers of a map that have a key: those made for it, and one of the map before."""
        with self._lock:
            same = [each for each in self._prepared if each.key == key]
            known = [each for each in same if each.world() is world]
            stale = [each for each in same if each not in known]
            self._prepared = [each for each in self._prepared if each not in stale]
        # A refined cover is the last resort, so it is always fresh.
        for old in stale[:1]:
            is_first = old.cover.detail is DETAILS[0]
            if is_first and (cover := updated(old.cover, old.contents, world, workspace)):
                alive = weakref.ref(world)
                known.append(_Prepared(key, cover, alive, copy(world), is_askew=old.is_askew))
        return known


def _cover(world: SolidMap, scenario: Scenario, refinement: int, report: Check) -> LatticeCover:
    workspace, finer = scenario.workspace, refinement == len(DETAILS) - 1
    if isinstance(world, GridMap):
        survey = survey_grid(world, scenario.radius, finer)
    else:
        start, check = ends_of(scenario)["start"], share(report, 0.0, 0.4)
        survey = survey_space(world, scenario.radius, workspace, start, finer, check)
    report(0.4)
    if workspace is not None and (isinstance(world, GridMap) or not isinstance(workspace, Box)):
        survey.confine(workspace)
    return cover_lattice(survey, DETAILS[refinement], share(report, 0.5, 1.0))
