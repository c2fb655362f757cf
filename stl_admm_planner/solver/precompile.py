"""Compiles the continuous solver in a second process, while the first compiles the search.

The two meet in the kernel cache. If this process fails, the first one only has more to do.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator

import numpy as np

from stl_admm_planner.geometry.sets import ROW_WIDTH
from stl_admm_planner.graph.pareto import MarginRange
from stl_admm_planner.graph.schedule import Schedule
from stl_admm_planner.runtime.compiled import keeps_kernels
from stl_admm_planner.solver.admm.iteration import consensus_for, iterate
from stl_admm_planner.solver.basis import basis_for
from stl_admm_planner.solver.polish.interior_point import polish
from stl_admm_planner.solver.problem import Corridor, Curve, Envelope, Program


@contextlib.contextmanager
def second_compiler() -> Iterator[Callable[[], None]]:
    """Yields a function that starts the process. Leaving the block ends it."""
    started: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        if (os.cpu_count() or 1) > 1 and keeps_kernels():
            environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
            with contextlib.suppress(OSError):
                command, silent = [sys.executable, "-m", __name__], subprocess.DEVNULL
                started.append(subprocess.Popen(command, env=environment, stderr=silent))

    try:
        yield start
    finally:
        for process in started:
            process.kill()
            process.wait()


def solve_at_rest() -> None:
    """Run ADMM and the polish on one segment that goes nowhere."""
    none, fixed = np.zeros(0, np.int64), MarginRange(0.0, 0.0, 0.0)
    rows = np.zeros((0, ROW_WIDTH))
    program = Program(
        dimension=2,
        corridor=Corridor(np.zeros(2, np.int64), rows, np.zeros(1, np.int64)),
        envelope=Envelope(rows, np.zeros((1, 4, 2), np.int64)),
        schedule=Schedule(none, none, np.zeros(0), np.zeros(0)),
        weights=np.ones(5),
        spatial=fixed,
        temporal=fixed,
        shortest=0.1,
        has_goal=False,
    )
    basis, curve = basis_for(5, (True,) * 3), Curve(np.zeros((2, 3, 3)), np.ones(1), np.zeros(2))
    state = consensus_for(basis, curve, fixed, fixed)._replace(multipliers=np.zeros((2, 1)))
    iterate(basis, program, curve, state, 1, 1.0, 1.0)
    polish(basis, program, curve, 1e-9, lambda: None)


if __name__ == "__main__":
    solve_at_rest()
