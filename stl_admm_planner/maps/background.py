"""Runs long kernels on a thread, so that the caller can still be cancelled or run out of time."""

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")
Check = Callable[[float], None]  # is told the fraction that is done, and may raise

_POLL = 0.04  # seconds
_PATIENCE = 10.0  # seconds for which paused work waits to be resumed

_state = threading.Condition()  # guards `_paused`, and which jobs are watched
_paused: dict[Hashable, "_Job[Any]"] = {}  # at most one, since each holds a half-made cover


class _Abandoned(Exception):
    """Ends work that nobody waits for."""


def watched(work: Callable[[Check], Result], check: Check) -> Result:
    """Run `work`, and meanwhile pass the most that it has reported to `check`.

    If `check` raises, so does this, at once. The work then ends at its next report.
    """
    check(0.0)
    return _Job(work, None).watch(check).result()


def resumable(
    key: Hashable,
    work: Callable[[Check], Result],
    check: Check,
    suits: Callable[[Result], bool] = lambda _: True,
) -> Result:
    """Like `watched`, but stopped work only pauses, and the next call with its key carries it on.

    That call does its own `work` after all if the old one fails, or unless its result `suits`.
    """
    check(0.0)
    with _state:
        old = _paused.pop(key, None)
        _paused.clear()
        if old is not None:
            old.is_watched = True
        _state.notify_all()
    if old is not None:
        outcome = old.watch(check)
        if outcome.exception() is None and suits(outcome.result()):
            return outcome.result()
    return _Job(work, key).watch(check).result()


def share(check: Check, first: float, last: float) -> Check:
    """The check for a step that takes the work from one fraction to another."""
    return lambda done: check(first + done * (last - first))


class _Job(Generic[Result]):
    """Work on a thread of its own. Without a key, it cannot be resumed."""

    def __init__(self, work: Callable[[Check], Result], key: Hashable) -> None:
        self.is_watched = True
        self._key, self._fraction = key, 0.0
        self._outcome: Future[Result] = Future()
        self._thread = threading.Thread(target=self._run, args=(work,), name="cover", daemon=True)
        self._thread.start()

    def watch(self, check: Check) -> "Future[Result]":
        try:
            while self._thread.is_alive():
                check(self._fraction)
                self._thread.join(_POLL)
        except BaseException:
            with _state:
                self.is_watched = False
                if self._key is not None and not self._outcome.done():
                    _paused.clear()
                    _paused[self._key] = self
                    _state.notify_all()
            raise
        return self._outcome

    def _run(self, work: Callable[[Check], Result]) -> None:
        try:
            result = work(self._report)
            with _state:
                self._report(self._fraction)  # a finished result waits to be claimed too
                self._outcome.set_result(result)
        except _Abandoned:
            pass  # its traceback would keep the work's arrays alive
        except Exception as error:
            with _state:
                self._leave()
                self._outcome.set_exception(error)

    def _report(self, done: float) -> None:
        self._fraction = max(self._fraction, done)  # work that starts over has not gone backwards
        with _state:
            _state.wait_for(lambda: _paused.get(self._key) is not self, _PATIENCE)
            if not self.is_watched:
                self._leave()
                raise _Abandoned

    def _leave(self) -> None:
        if _paused.get(self._key) is self:
            del _paused[self._key]
