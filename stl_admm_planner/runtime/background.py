"""Runs long kernels on a thread, so that the caller can still be cancelled or run out of time."""

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")
Check = Callable[[float], None]  # is told the fraction that is done, and may raise

_POLL = 0.04  # seconds
_PATIENCE = 10.0  # seconds for which paused work waits to be resumed


class _Abandoned(Exception):
    """Ends work that nobody waits for."""


def watched(work: Callable[[Check], Result], check: Check) -> Result:
    """Run `work`, and meanwhile pass the most that it has reported to `check`.

    If `check` raises, so does this, at once. The work then ends at its next report.
    """
    check(0.0)
    return _Job(work, None, Workshop()).watch(check).result()


def unblocked(work: Callable[[Callable[[], None]], Result], check: Callable[[], None]) -> Result:
    """`watched`, for work that cannot tell how much of it is done."""
    return watched(lambda tell: work(lambda: tell(0.0)), lambda _: check())


def share(check: Check, first: float, last: float) -> Check:
    """The check for a step that takes the work from one fraction to another."""
    return lambda done: check(first + done * (last - first))


class Workshop:
    """Keeps one piece of stopped work, paused, for a later caller to carry on."""

    def __init__(self) -> None:
        self.state = threading.Condition()  # guards `paused`, and which jobs are watched
        self.paused: _Job[Any] | None = None

    def run(
        self,
        key: Hashable,
        work: Callable[[Check], Result],
        check: Check,
        suits: Callable[[Result], bool] = lambda _: True,
    ) -> Result:
        """Like `watched`, but resumes the paused work if that has the same key.

        It does its own `work` after all if the old one fails, or unless its result `suits`.
        """
        check(0.0)
        with self.state:
            old, self.paused = self.paused, None
            old = old if old is not None and old.key == key else None
            if old is not None:
                old.is_watched = True
            self.state.notify_all()
        if old is not None:
            outcome = old.watch(check)
            if outcome.exception() is None and suits(outcome.result()):
                return outcome.result()
        return _Job(work, key, self).watch(check).result()


class _Job(Generic[Result]):
    """Work on a thread of its own. Without a key, it cannot be resumed."""

    def __init__(self, work: Callable[[Check], Result], key: Hashable, shop: Workshop) -> None:
        self.key, self.is_watched = key, True
        self._shop, self._fraction = shop, 0.0
        self._outcome: Future[Result] = Future()
        self._thread = threading.Thread(target=self._run, args=(work,), name="cover", daemon=True)
        self._thread.start()

    def watch(self, check: Check) -> "Future[Result]":
        try:
            while self._thread.is_alive():
                check(self._fraction)
                self._thread.join(_POLL)
        except BaseException:
            with self._shop.state:
                self.is_watched = False
                if self.key is not None and not self._outcome.done():
                    self._shop.paused = self
                    self._shop.state.notify_all()
            raise
        return self._outcome

    def _run(self, work: Callable[[Check], Result]) -> None:
        try:
            result = work(self._report)
            with self._shop.state:
                self._report(self._fraction)  # a finished result waits to be claimed too
                self._outcome.set_result(result)
        except _Abandoned:
            pass  # its traceback would keep the work's arrays alive
        except Exception as error:
            with self._shop.state:
                self._leave()
                self._outcome.set_exception(error)

    def _report(self, done: float) -> None:
        self._fraction = max(self._fraction, done)  # work that starts over has not gone backwards
        with self._shop.state:
            self._shop.state.wait_for(lambda: self._shop.paused is not self, _PATIENCE)
            if not self.is_watched:
                self._leave()
                raise _Abandoned

    def _leave(self) -> None:
        if self._shop.paused is self:
            self._shop.paused = None
