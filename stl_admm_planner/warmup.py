"""Loads or compiles every kernel ahead of planning, so that no plan's clock counts that time."""

import threading
from collections.abc import Callable
from typing import Any

from numba.core import event

from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.maps.cover import cover_of
from stl_admm_planner.options import Options
from stl_admm_planner.planning.budget import Budget
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.strategy import Strategy
from stl_admm_planner.scenario import Limits, Scenario
from stl_admm_planner.validation import validate

_lock = threading.Lock()
_done = threading.Event()


class _Announcer(event.Listener):
    def __init__(self, announce: Callable[[], None] | None) -> None:
        self._announce = announce

    def on_start(self, event: Any) -> None:
        announce, self._announce = self._announce, None
        if announce is not None:
            announce()

    def on_end(self, event: Any) -> None:
        pass


def warm_up(announce: Callable[[], None] | None = None, maps: bool = False) -> None:
    """Plan a small mission, once in each process. `announce` is called if that has to compile."""
    with _lock:
        if not _done.is_set():
            with event.install_listener("numba:compile", _Announcer(announce)):
                _plan_small_mission()
            _done.set()


def _plan_small_mission() -> None:
    scenario = Scenario(
        task="!Door U[0,20] Key",
        start=(0.5, 0.5),
        regions={"Key": Box((2, 0), (3, 1)), "Door": Box((0, 2.5), (1, 3))},
        free=[Box((0, 0), (3, 1)), Box((0, 1), (3, 3))],
        obstacles=[Box((1, 0), (2, 1.5))],
        limits=Limits(velocity=1.0, acceleration=1.0),
        robustness="spatial",
    )
    mission = Mission(scenario, validate(scenario), cover_of(scenario), Options())
    Strategy(mission, Budget(float("inf"))).run()
