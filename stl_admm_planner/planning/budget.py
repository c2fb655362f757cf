"""The time limit, cancellation, progress reports and the time spent in each phase."""

import contextlib
import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator

from stl_admm_planner.result import Phase, Plan, Progress, Status

_log = logging.getLogger("stl_admm_planner")


class Stopped(Exception):
    """Unwinds a plan that is cancelled or out of time."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Budget:
    def __init__(
        self,
        time_limit: float,
        progress: Callable[[Progress], None] | None = None,
        cancel: threading.Event | None = None,
        *,
        logs: bool = False,
        report_every: float = 0.1,
    ) -> None:
        """Side work, such as warming up, neither reports nor `logs`."""
        self.logs, self._report_every = logs and _log.isEnabledFor(logging.INFO), report_every
        self.progress = progress
        self.iterations = 0
        self.best: Plan | None = None  # certified, for when the time runs out
        self.findings = ""  # what is known then, if there is no plan
        self._time_limit, self._cancel = time_limit, cancel
        self._began = self._phase_began = time.perf_counter()
        self._deadline = self._began + time_limit
        self._reported = self._began
        self._phase: Phase = "map"
        self._thread = threading.get_ident()
        self._spent: dict[str, float] = defaultdict(float)

    def check(self) -> None:
        if self._cancel is not None and self._cancel.is_set():
            raise Stopped("cancelled")
        if time.perf_counter() > self._deadline:
            raise Stopped("timeout")

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def outcome(self, stop: Stopped) -> Plan:
        """What a plan that was stopped ends with."""
        if stop.status == "cancelled":
            return Plan(status="cancelled", message="Planning was cancelled.")
        if self.best is not None:
            return self.best
        message = f"No plan was certified within the time limit of {self._time_limit:g} s."
        return Plan(status="timeout", message=f"{message} {self.findings}".rstrip())

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """Time that counts neither towards the limit nor in the timing."""
        began = time.perf_counter()
        yield
        pause = time.perf_counter() - began
        self._began += pause
        self._phase_began += pause
        self._deadline += pause

    def share(self, seconds: float) -> "Budget":
        """A silent budget for side work, of at most half the time that is left."""
        return Budget(min(seconds, (self._deadline - time.perf_counter()) / 2), cancel=self._cancel)

    def advance(self, fraction: float) -> None:
        """Like `check`, and now and then report how much of the phase is done."""
        self.check()
        now = time.perf_counter()
        if now - self._reported >= self._report_every:
            self._reported = now
            self.report(Progress(phase=self._phase, fraction=fraction, iteration=self.iterations))

    def enter(self, phase: Phase) -> None:
        self.count_as(phase)
        self.report(Progress(phase=phase, iteration=self.iterations))

    def count_as(self, phase: Phase) -> None:
        """Like `enter`, without a report."""
        if self._is_own_thread:
            self._close_phase()
            self._phase = phase

    def report(self, progress: Progress) -> None:
        if self.progress is not None and self._is_own_thread:
            self.progress(progress)

    def log(self, message: str, *values: object) -> None:
        if self.logs:
            _log.info(f"%6.1f ms  {message}", 1e3 * self.elapsed, *values)

    def timing(self) -> dict[str, float]:
        self._close_phase()
        return {"total": self._phase_began - self._began, **self._spent}

    @property
    def _is_own_thread(self) -> bool:
        """A second thread shares the limit, but neither reports nor counts in the timing."""
        return threading.get_ident() == self._thread

    def _close_phase(self) -> None:
        now = time.perf_counter()
        self._spent[self._phase] += now - self._phase_began
        self._phase_began = now
