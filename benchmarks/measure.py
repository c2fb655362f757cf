"""Clocks, fresh processes, and the record of one of our plans."""

import multiprocessing
import os
import re
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

from stl_admm_planner.options import Options
from stl_admm_planner.scenario import Scenario

Row = dict[str, Any]


@contextmanager
def clocked(row: Row) -> Iterator[None]:
    """Record wall and CPU seconds. They differ when other work takes the cores."""
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    row.update(wall=time.perf_counter() - wall, cpu=time.process_time() - cpu)
    row.update(load=os.getloadavg()[0])


def megabytes(field: str = "VmHWM") -> float:
    """Peak resident memory. `getrusage` would count the parent's peak too."""
    found = re.search(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    assert found is not None
    return int(found[1]) * 1024 / 1e6


def afresh(function: Callable[..., Row], *arguments: Any) -> Row:
    """Call a function in a new process, and add that process's peak memory to its row."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def _with_peak(function: Callable[..., Row], *arguments: Any) -> Row:
    row = function(*arguments)
    return {"memory": megabytes(), **row}


def commanded(arguments: list[str], environment: dict[str, str]) -> Row:
    """Run `stl-admm`. Call this afresh, since a child's peak memory starts at its parent's."""
    row: Row = {}
    with clocked(row):
        command = [sys.executable, "-m", "stl_admm_planner.cli", *arguments]
        subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return {**row, "cpu": usage.ru_utime + usage.ru_stime, "memory": usage.ru_maxrss * 1024 / 1e6}


def planned(scenario: Scenario, repeats: int = 1, options: Options = Options()) -> Row:
    """Plan with the kernels loaded. Times are medians, and a slow plan is not repeated."""
    # Imported here, so that numba stays out of the peers' processes and their memory.
    from stl_admm_planner import InputError, Plan, certify, plan
    from stl_admm_planner.planning.warmup import warm_up_for

    warm_up_for(scenario, options.cover)
    idle = megabytes("VmRSS")
    runs: list[Row] = []
    while len(runs) < repeats and sum(run["cpu"] for run in runs) < 1.5:
        runs.append({})
        with clocked(runs[-1]):
            try:
                result = plan(scenario, options)
            except InputError as error:
                if error.field != "init":
                    raise
                result = Plan(status="not_found", timing={"total": 0.0})
        runs[-1].update(result.timing, wall=result.timing["total"])
    row: Row = {key: median(run.get(key, 0.0) for run in runs) for key in runs[0]}
    row.update(name=scenario.name, mode=scenario.robustness, status=result.status, idle=idle)
    row.update(walls=[run["wall"] for run in runs], iterations=result.iterations)
    if result.trajectory is not None:
        if faults := certify(scenario, result.trajectory).faults:
            raise AssertionError(f"the plan for {scenario.name} fails its certificate: {faults}")
        row.update(
            cost=result.cost, duration=result.trajectory.duration,
            segments=len(result.trajectory.durations),
            spatial=result.spatial_robustness, temporal=result.temporal_robustness,
        )  # fmt: skip
    return row
