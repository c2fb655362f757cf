"""Covers a grid, a mesh or a voxel map, and remembers the costly part while the map lives."""

import threading
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial
from weakref import WeakKeyDictionary

from stl_admm_planner.geometry.sets import ConvexSets, joined, rows_of
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.geometry.worlds import GridMap, SolidMap
from stl_admm_planner.maps.background import Check, resumable, share, watched
from stl_admm_planner.maps.grid_survey import survey_grid
from stl_admm_planner.maps.iris import polytope_cover
from stl_admm_planner.maps.lattice_cover import Detail, LatticeCover, Outreach, cover_lattice
from stl_admm_planner.maps.narrows import narrows_of
from stl_admm_planner.maps.solids import places_of
from stl_admm_planner.maps.space_survey import survey_space
from stl_admm_planner.options import CoverMethod
from stl_admm_planner.scenario import Scenario, ends_of

# One for each refinement. The last is also on a lattice twice as fine.
DETAILS = (Detail(gain=1.5, detour=12), Detail(gain=0.1, detour=5), Detail(gain=0.03, detour=4))
_REMEMBERED = 4  # covers of one map; each holds some 25 bytes a lattice point


@dataclass(eq=False)
class _Prepared:
    key: Hashable
    cover: LatticeCover
    polytopes: list[ConvexSets] = field(default_factory=list)  # none until they are asked for


_prepared: WeakKeyDictionary[SolidMap, list[_Prepared]] = WeakKeyDictionary()
_lock = threading.Lock()


def map_cover(
    world: SolidMap, scenario: Scenario, method: CoverMethod, refinement: int, check: Check
) -> ConvexSets:
    """Regions clear of the map, which hold the scenario's ends and reach its named regions."""
    split = 0.2 if method == "polytopes" else 0.95
    prepared = _prepare(world, scenario, refinement, share(check, 0.0, split))
    outreach = Outreach(prepared.cover)
    outreach.hold_ends(ends_of(scenario).values())
    for region in scenario.regions.values():
        check(split)
        outreach.reach_into(region, to_the_wall=scenario.robustness == "spatial")
    if isinstance(world, GridMap) and refinement == len(DETAILS) - 1:
        narrows = watched(lambda _: narrows_of(world, scenario.radius), lambda _: check(split))
        places = places_of(scenario, 0, lambda: check(split))
        outreach.thread(narrows, places, lambda: check(split))
    boxes = prepared.cover.sets()
    if method != "polytopes":
        return joined([boxes, *outreach.added()])
    if not prepared.polytopes:
        work = partial(polytope_cover, world, boxes, scenario.radius)
        prepared.polytopes.append(resumable(prepared, work, share(check, split, 1.0)))
    polytopes = prepared.polytopes[0]
    return joined([polytopes, outreach.footholds(polytopes), *outreach.added()])


def _prepare(world: SolidMap, scenario: Scenario, refinement: int, check: Check) -> _Prepared:
    workspace, start = scenario.workspace, ends_of(scenario)["start"]
    key = scenario.radius, refinement, None if workspace is None else rows_of(workspace).tobytes()

    def suits(cover: LatticeCover) -> bool:
        return isinstance(world, GridMap) or cover.serves(start)

    with _lock:
        known = list(_prepared.get(world, ()))
    for each in known:
        if each.key == key and suits(each.cover):
            prepared = each
            break
    else:
        # A client that resends its goal faster than the map is covered must still get a plan.
        work = partial(_cover, world, scenario, refinement)
        prepared = _Prepared(key, resumable((world, key), work, check, suits))
    with _lock:
        others = [each for each in _prepared.get(world, ()) if each is not prepared]
        _prepared[world] = [prepared, *others][:_REMEMBERED]
    return prepared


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
