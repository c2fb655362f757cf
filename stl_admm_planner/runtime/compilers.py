"""Processes that fill the kernel cache side by side. Each takes the next job that is left.

If one fails, whoever needs its kernels compiles them, and only takes longer.
"""

import contextlib
import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from numba.core import event

from stl_admm_planner.runtime.children import child_environment
from stl_admm_planner.runtime.compiled import DECLARED, name_of
from stl_admm_planner.runtime.kernel_cache import cache_root

_MOST = 4  # processes: each takes some 350 MB, and more would only wait for the longest job
_PATIENCE = 180.0  # seconds to wait for another program's compilers, which may have been stopped
_POLL = 0.2


def compile_with(module: str, jobs: int, report: Callable[[float], None]) -> None:
    """Run a module's `main`, which must `serve` so many jobs, in several processes."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    command = [sys.executable, "-c", f"import {module} as jobs; jobs.main()"]
    environment = child_environment()
    with _alone(lambda: report(0.0)), contextlib.ExitStack() as stack:
        # All share two pipes: a byte of one is a job, and a line of the other a compiled function.
        (taking, giving), (hearing, telling) = os.pipe(), os.pipe()
        os.write(giving, bytes(range(jobs)))
        os.close(giving)
        lines = stack.enter_context(open(hearing))
        with open(taking) as stdin, open(telling, "w") as stdout, contextlib.suppress(OSError):
            for _ in range(min(cores or 1, jobs, _MOST)):
                process = subprocess.Popen(
                    command, stdin=stdin, stdout=stdout, stderr=subprocess.DEVNULL, env=environment
                )
                stack.callback(process.wait)
                stack.callback(process.kill)
        done: set[str] = set()
        for line in lines:
            if (name := line.strip()) in DECLARED and name not in done:
                done.add(name)
                report(len(done) / (len(DECLARED) + 1))


def serve(jobs: Sequence[Sequence[Callable[[], None]]]) -> None:
    """The work of one process."""
    gc.freeze()
    gc.set_threshold(20_000, 20, 50)  # or collecting takes a tenth of the time
    event.register("numba:compile", _Teller())
    while taken := os.read(0, 1):
        for step in jobs[taken[0]]:
            with contextlib.suppress(Exception):  # it is raised again where the step is needed
                step()
    os._exit(0)  # without sweeping up numba's objects


class _Teller(event.Listener):
    def on_start(self, event: Any) -> None:
        pass

    def on_end(self, event: Any) -> None:
        try:
            os.write(1, f"{name_of(event.data['dispatcher'].py_func)}\n".encode())
        except OSError:  # nobody is waiting any more
            os._exit(0)


@contextlib.contextmanager
def _alone(waiting: Callable[[], None]) -> Iterator[None]:
    """Programs that start together, such as two nodes, take turns. The second finds all done."""
    with contextlib.ExitStack() as stack:
        deadline = time.monotonic() + _PATIENCE
        while _is_taken(stack) and time.monotonic() < deadline:
            stack.close()
            waiting()
            time.sleep(_POLL)
        yield


def _is_taken(stack: contextlib.ExitStack) -> bool:
    """If not, the cache's lock is held until the stack closes, where the system has such locks."""
    try:
        import fcntl

        folder = os.open(str(cache_root()), os.O_RDONLY)
        stack.callback(os.close, folder)
        fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (ImportError, OSError) as error:
        return isinstance(error, BlockingIOError)
    return False
