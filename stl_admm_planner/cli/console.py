"""What every command tells the shell."""

import contextlib
import logging
import signal
import sys
from collections.abc import Iterable, Iterator

PLANNED, NO_PLAN, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130  # exit statuses
_log = logging.getLogger(__name__)


def say(message: str) -> None:
    print(message, file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        _log.warning("%s", warning)


@contextlib.contextmanager
def saying_warnings() -> Iterator[None]:
    """Says each once: a map warns as it is read, and then again in the plan's list."""
    handler, loggers = _SayOnce(), (_log, logging.getLogger("stl_admm_planner.io"))
    for logger in loggers:
        logger.addHandler(handler)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeHandler(handler)


class _SayOnce(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (warning := record.getMessage()) not in self._said:
            self._said.add(warning)
            say(f"warning: {warning}")


@contextlib.contextmanager
def ctrl_c_kills() -> Iterator[None]:
    """numba's compiler swallows KeyboardInterrupt, and a running kernel delays it."""
    previous = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
