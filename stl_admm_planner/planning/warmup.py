"""Loads or compiles every kernel ahead of planning, so that no plan's clock counts that time."""

import importlib
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numba.core import event

from stl_admm_planner.certificate.nudging import time_stuck
from stl_admm_planner.geometry.cubes import painted
from stl_admm_planner.geometry.moving import Moving, difference
from stl_admm_planner.geometry.polyhedra import nearest_in
from stl_admm_planner.geometry.sets import rows_of
from stl_admm_planner.geometry.shapes import Box, Polytope
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.walls import walls_of
from stl_admm_planner.geometry.worlds import GridMap, MeshMap, SolidMap
from stl_admm_planner.maps.cover import cover_of
from stl_admm_planner.maps.space_survey import area_of
from stl_admm_planner.options import CoverMethod, Options
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.compiled_task import compile_task
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.objective import OBJECTIVES
from stl_admm_planner.planning.selection import first_plan
from stl_admm_planner.scenario import Limits, Scenario
from stl_admm_planner.search.tour import Visits, best_order
from stl_admm_planner.solver.precompile import second_compiler
from stl_admm_planner.validation import validate

_lock = threading.Lock()
_done: set[Callable[[], None]] = set()


class _OnFirstCompile(event.Listener):
    def __init__(self, *actions: Callable[[], None] | None) -> None:
        self._actions = list(filter(None, actions))

    def on_start(self, event: Any) -> None:
        while self._actions:
            self._actions.pop()()

    def on_end(self, event: Any) -> None:
        pass


def warm_up(announce: Callable[[], None] | None = None, maps: bool = False) -> None:
    """Plan a small mission, once in each process. `announce` is called if that has to compile.

    `maps` adds the kernels that every kind of map and shape needs.
    """
    _run([_boxes, *([_grid, _mesh, _polytopes] if maps else [])], announce)


def warm_up_for(
    scenario: Scenario,
    method: CoverMethod = "auto",
    announce: Callable[[], None] | None = None,
    among_others: bool = False,
) -> None:
    """Like `warm_up`, for just the kernels that one scenario needs."""
    world, jobs = scenario.map, [_boxes]
    if any(isinstance(s, Polytope) for s in (*scenario.obstacles, *scenario.regions.values())):
        importlib.import_module("scipy.optimize")  # for their outlines
    if isinstance(world, SolidMap):
        jobs += [_grid] if isinstance(world, GridMap) else [_grid, _mesh]  # they share kernels
        may_choose = method == "auto" and not isinstance(world, GridMap)
        jobs += [_polytopes] if method == "polytopes" or may_choose else []
    _run(
        jobs
        + [_traffic] * bool(among_others or scenario.moving_obstacles or scenario.moving_regions),
        announce,
    )


def _run(jobs: list[Callable[[], None]], announce: Callable[[], None] | None) -> None:
    with _lock, second_compiler() as start_second:
        listener = _OnFirstCompile(announce, None if _done else start_second)
        for job in jobs:
            if job not in _done:
                with event.install_listener("numba:compile", listener):
                    job()
                _done.add(job)


def _boxes() -> None:
    _plan(
        Scenario(
            task="!Door U[0,20] Key",
            start=(0.5, 0.5),
            regions={"Key": Box((2, 0), (3, 1)), "Door": Box((0, 2.5), (1, 3))},
            free=[Box((0, 0), (3, 1)), Box((0, 1), (3, 3))],
            obstacles=[Box((1, 0), (2, 1.5))],
            limits=Limits(velocity=1.0, acceleration=1.0),
            robustness="spatial",
        )
    )
    best_order(
        Visits(np.ones((4, 4)), np.zeros((2, 4)), np.zeros((2, 2), bool), np.full(2, -1)),
        lambda: None,
    )
    nearest_in(rows_of(Box((0, 0), (1, 1))), np.zeros(2))
    time_stuck(curve_of(np.zeros((1, 2, 2)), np.arange(2.0)), np.zeros((1, 3)), None)


def _traffic() -> None:
    cart = Moving(Box((2, 0), (3, 1)), [(0, 0, 0), (2, 0, 2)])
    room = Scenario(task="true", start=(0.5, 0.5), goal=(4, 0.5), workspace=Box((0, 0), (5, 4)))
    _plan(replace(room, moving_obstacles=[cart], limits=Limits(velocity=3.0)))
    difference(cart.path(), cart.path())


def _grid() -> None:
    _plan(_in_two_rooms())


def _polytopes() -> None:
    cover_of(_in_two_rooms(), "polytopes")


def _in_two_rooms() -> Scenario:
    blocked = np.zeros((12, 24), bool)
    blocked[3:, 12] = True
    world = GridMap(blocked=blocked, resolution=0.25)
    return Scenario(task="true", start=(1, 2), goal=(5, 2), map=world, radius=0.1, horizon=10)


def _mesh() -> None:
    corners = np.array([(0.0, 0, 0), (4, 0, 0), (0, 4, 4)])
    world = MeshMap(vertices=corners, faces=np.array([(0, 1, 2)]), resolution=1.0)
    ends: dict[str, Any] = {"start": (3, 1, 3), "goal": (3, 2, 3)}
    _plan(Scenario(task="true", map=world, radius=0.1, horizon=10, **ends))
    area_of(walls_of(world).points)
    painted(np.ones((1, 4), np.int64), np.zeros(3, np.int64), np.ones(3, np.int64))


def _plan(scenario: Scenario) -> None:
    mission = Mission(
        scenario, compile_task(validate(scenario), scenario), cover_of(scenario), Options()
    )
    first_plan(mission, OBJECTIVES[scenario.robustness], Budget(float("inf")))
