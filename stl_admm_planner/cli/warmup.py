"""`stl-admm warmup`: compiles every kernel now, so that no plan waits for that."""

import argparse

from stl_admm_planner.cli.console import ctrl_c_kills
from stl_admm_planner.errors import PlannerError


def run(_: argparse.Namespace) -> int:
    from numba import config

    from stl_admm_planner.cli.progress import progress_line
    from stl_admm_planner.planning.warmup import warm_up
    from stl_admm_planner.runtime.compiled import keeps_kernels
    from stl_admm_planner.runtime.kernel_cache import UNSAVED, cache_folders, cache_root

    advice = "Point NUMBA_CACHE_DIR at a folder that only you can write to"
    if config.DISABLE_JIT:
        raise PlannerError("no kernel can be compiled while NUMBA_DISABLE_JIT is set")
    if (folder := cache_root()) is None:
        tried = " or ".join(map(str, cache_folders()))
        raise PlannerError(f"no kernel can be kept: cannot write to {tried}. {advice}")
    if not keeps_kernels():
        raise PlannerError("no kernel can be kept with this numba: install an earlier one")
    if folder != (wanted := cache_folders()[0]):  # an image that copies that folder would be empty
        raise PlannerError(f"no kernel can be kept in {wanted}: cannot write to it. {advice}")
    with ctrl_c_kills(), progress_line() as progress:
        warm_up(maps=True, progress=progress)
    if UNSAVED:
        raise PlannerError(f"not every kernel could be kept in {folder}: {UNSAVED[0]}")
    print(f"The kernels are compiled, and kept in {folder}")
    return 0
