"""Small pieces of work that between them call every kernel, with the types that plans give it."""

from dataclasses import replace

import numpy as np

from stl_admm_planner.certificate.map_clearance import point_clearance
from stl_admm_planner.certificate.nudging import time_stuck
from stl_admm_planner.geometry.cubes import painted
from stl_admm_planner.geometry.moving import Moving, difference
from stl_admm_planner.geometry.polyhedra import box_rows, nearest_in
from stl_admm_planner.geometry.sets import rows_of
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.walls import walls_of
from stl_admm_planner.geometry.worlds import GridMap, MeshMap
from stl_admm_planner.maps.cover import cover_of
from stl_admm_planner.maps.grid_survey import survey_grid
from stl_admm_planner.maps.iris_growth import Grower
from stl_admm_planner.maps.lattice_cover import LatticeCover, Outreach, cover_lattice
from stl_admm_planner.maps.map_cover import DETAILS
from stl_admm_planner.maps.space_survey import area_of, survey_space
from stl_admm_planner.options import Options
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.compiled_task import compile_task
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.objective import OBJECTIVES
from stl_admm_planner.planning.selection import first_plan
from stl_admm_planner.runtime.compilers import serve
from stl_admm_planner.scenario import Limits, Scenario
from stl_admm_planner.search.states import States, rehash
from stl_admm_planner.search.tour import Visits, best_order
from stl_admm_planner.solver.precompile import iterate_at_rest, polish_at_rest
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.validation import validate


def boxes() -> None:
    _plan(_key_and_door())


def line() -> None:
    _plan(replace(_key_and_door(), robustness="none"), Options(init="line"))


def traffic() -> None:
    cart = Moving(Box((2, 0), (3, 1)), [(0, 0, 0), (2, 0, 2)])
    room = Scenario(task="true", start=(0.5, 0.5), goal=(4, 0.5), workspace=Box((0, 0), (5, 4)))
    _plan(replace(room, moving_obstacles=[cart], limits=Limits(velocity=3.0)))
    difference(cart.path(), cart.path())


def tours() -> None:
    table = np.zeros((1, 1), np.int64)
    rehash(States(table, table[0], table, table, table, table, table[0]), 0)
    visits = Visits(np.ones((4, 4)), np.zeros((2, 4)), np.zeros((2, 2), bool), np.full(2, -1))
    best_order(visits, lambda: None)


def contacts() -> None:
    nearest_in(rows_of(Box((0, 0), (1, 1))), np.zeros(2))
    time_stuck(curve_of(np.zeros((1, 2, 2)), np.arange(2.0)), np.zeros((1, 3)), None)


def lattice() -> None:
    _two_rooms()
    point_clearance(_triangle(), np.ones(3))


def lanes() -> None:
    outreach = Outreach(_two_rooms())
    outreach.hold_ends([np.array([1.0, 2.0]), np.array([5.0, 2.0])])
    outreach.add_lanes(parse("true", (), 2), lambda: None)


def space() -> None:
    world = _triangle()
    survey_space(world, 0.1, None, np.array([3.0, 1.0, 3.0]), False, lambda _: None)
    area_of(walls_of(world).points)
    cubes, corner = np.ones((1, 4), np.int64), np.zeros(3, np.int64)
    painted(cubes, corner, corner + 1)


def polytopes() -> None:
    domain = box_rows(np.zeros(3), np.full(3, 4.0), 3)
    Grower(walls_of(_triangle()), domain, 0.1).grow(np.array([[3.0, 1.0, 3.0]]))


EVERY = boxes, tours, contacts, line, traffic, lattice, lanes, space, polytopes
# One process compiles each of these. The longest comes first, then what that needs towards its end,
# and the short ones last, so that the processes end together.
JOBS = (
    (boxes, line, traffic),
    (iterate_at_rest,),
    (polish_at_rest,),
    (lattice, lanes),
    (contacts,),
    (space,),
    (polytopes,),
    (tours,),
)


def main() -> None:
    serve(JOBS)


def _key_and_door() -> Scenario:
    return Scenario(
        task="!Door U[0,20] Key",
        start=(0.5, 0.5),
        regions={"Key": Box((2, 0), (3, 1)), "Door": Box((0, 2.5), (1, 3))},
        free=[Box((0, 0), (3, 1)), Box((0, 1), (3, 3))],
        obstacles=[Box((1, 0), (2, 1.5))],
        limits=Limits(velocity=1.0, acceleration=1.0),
        robustness="spatial",
    )


def _two_rooms() -> LatticeCover:
    blocked = np.zeros((12, 24), bool)
    blocked[3:, 12] = True
    survey = survey_grid(GridMap(blocked=blocked, resolution=0.25), 0.1, False)
    return cover_lattice(survey, DETAILS[0], lambda _: None)


def _triangle() -> MeshMap:
    corners = np.array([(0.0, 0, 0), (4, 0, 0), (0, 4, 4)])
    return MeshMap(vertices=corners, faces=np.array([(0, 1, 2)]), resolution=1.0)


def _plan(scenario: Scenario, options: Options = Options()) -> None:
    automata = compile_task(validate(scenario), scenario, options)
    mission = Mission(scenario, automata, cover_of(scenario), options)
    first_plan(mission, OBJECTIVES[scenario.robustness], Budget(float("inf")))
