"""Runs long kernels on a thread, so that the caller can still be cancelled or run out of time."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")
Check = Callable[[float], None]  # is told the fraction that is done, and may raise

_POLL = 0.04  # seconds


class _Abandoned(Exception):
    """Ends work that nobody waits for."""


def watched(work: Callable[[Check], Result], check: Check) -> Result:
    """Run `work`, and meanwhile pass the most that it has reported to `check`.

    If `check` raises, so does this, at once. The work then ends at its next report.
    """
    outcome: Future[Result] = Future()
    abandoned, fraction = threading.Event(), 0.0

    def report(done: float) -> None:
        nonlocal fraction
        fraction = max(fraction, done)  # work that starts over has not gone backwards
        if abandoned.is_set():
            raise _Abandoned

    def run() -> None:
        try:
            outcome.set_result(work(report))
        except Exception as error:
            outcome.set_exception(error)

    check(0.0)
    thread = threading.Thread(target=run, name="cover", daemon=True)
    thread.start()
    try:
        while thread.is_alive():
            thread.join(_POLL)
            check(fraction)
    finally:
        abandoned.set()
    return outcome.result()


def share(check: Check, first: float, last: float) -> Check:
    """The check for a step that takes the work from one fraction to another."""
    return lambda done: check(first + done * (last - first))
