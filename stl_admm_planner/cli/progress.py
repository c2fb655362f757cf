"""Progress on standard error: one line that rewrites itself on a terminal, and little elsewhere."""

import contextlib
import math
import shutil
import sys
from collections.abc import Callable, Iterator

from stl_admm_planner.cli.console import say
from stl_admm_planner.result import COMPILING, Progress

_ERASE_LINE = "\r\x1b[K"
_BAR = 30  # characters


@contextlib.contextmanager
def progress_line() -> Iterator[Callable[[Progress], None]]:
    """Gives the callback that shows progress, and erases the line afterwards."""
    live, shown, has_said = sys.stderr.isatty(), "", False

    def show(progress: Progress) -> None:
        nonlocal shown, has_said
        if progress.phase == "compile" and not has_said:
            has_said = True
            say(COMPILING)
        if live:
            line = _describe(progress)[: shutil.get_terminal_size().columns - 1]
            if line != shown:
                print(_ERASE_LINE + line, end="", file=sys.stderr, flush=True)
            shown = line

    try:
        yield show
    finally:
        if live:
            print(_ERASE_LINE, end="", file=sys.stderr, flush=True)


def _describe(progress: Progress) -> str:
    parts = [f"{progress.phase:8}"]
    if not math.isnan(progress.fraction):
        if progress.phase == "compile":
            parts.append(f"[{'#' * round(_BAR * progress.fraction):{_BAR}}]")
        parts.append(f"{progress.fraction:.0%}")
    if progress.iteration:
        parts.append(f"iteration {progress.iteration}")
    if not math.isnan(progress.residual):
        parts.append(f"residual {progress.residual:.1e}")
    if not math.isnan(progress.robustness):
        parts.append(f"robustness {progress.robustness:.3g}")
    return "  ".join(parts)
