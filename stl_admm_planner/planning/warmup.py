"""Loads the kernels ahead of planning, so that no plan's clock counts that time.

If one is not in the cache, all of them are compiled first, so that there is only one wait.
"""

import importlib
import threading
from collections.abc import Callable, Sequence

from numba import config

from stl_admm_planner.geometry.shapes import Polytope
from stl_admm_planner.geometry.worlds import GridMap, SolidMap
from stl_admm_planner.options import CoverMethod
from stl_admm_planner.planning import rehearsals
from stl_admm_planner.result import Progress
from stl_admm_planner.runtime.compiled import keeps_kernels
from stl_admm_planner.runtime.compilers import compile_with
from stl_admm_planner.runtime.kernel_cache import on_first_miss
from stl_admm_planner.scenario import Scenario

_Rehearsal = Callable[[], None]
_Announce = Callable[[], None] | None
_Report = Callable[[Progress], None] | None

_ALWAYS = rehearsals.boxes, rehearsals.tours, rehearsals.contacts
_lock = threading.Lock()
_done: set[_Rehearsal] = set()


def warm_up(announce: _Announce = None, maps: bool = False, progress: _Report = None) -> None:
    """Load the kernels, once in each process.

    If that has to compile, `announce` is called once and `progress` often. `maps` adds the kernels
    that only some missions need: those of maps, of things that move, and of a start from a line.
    """
    _run(rehearsals.EVERY if maps else _ALWAYS, announce, progress)


def warm_up_for(
    scenario: Scenario,
    method: CoverMethod = "auto",
    announce: _Announce = None,
    among_others: bool = False,
    progress: _Report = None,
) -> None:
    """Like `warm_up`, for just the kernels that one scenario needs."""
    world, needed = scenario.map, list(_ALWAYS)
    if any(isinstance(s, Polytope) for s in (*scenario.obstacles, *scenario.regions.values())):
        importlib.import_module("scipy.optimize")  # for their outlines
    if isinstance(world, SolidMap):
        is_flat = isinstance(world, GridMap)
        needed += [rehearsals.lattice, rehearsals.lanes if is_flat else rehearsals.space]
        if method == "polytopes" or (method == "auto" and not is_flat):
            needed.append(rehearsals.polytopes)
    if among_others or scenario.moving_obstacles or scenario.moving_regions:
        needed.append(rehearsals.traffic)
    _run(needed, announce, progress)


def _run(needed: Sequence[_Rehearsal], announce: _Announce, progress: _Report) -> None:
    told = False

    def report(fraction: float) -> None:
        nonlocal told
        if announce is not None and not told:
            announce()
        told = True
        if progress is not None:
            progress(Progress(phase="compile", fraction=fraction))

    def compile_all() -> None:
        report(0.0)
        compile_with(rehearsals.__name__, len(rehearsals.JOBS), report)

    with _lock:
        left = [each for each in needed if each not in _done]
        if not left:
            return
        # With nowhere to keep kernels, this process compiles the ones that it needs.
        compiles_here = not (keeps_kernels() or config.DISABLE_JIT)
        with on_first_miss(compile_all):
            for count, rehearse in enumerate(left):
                if compiles_here:
                    report(count / len(left))
                rehearse()
                _done.add(rehearse)
        if told:
            report(1.0)
