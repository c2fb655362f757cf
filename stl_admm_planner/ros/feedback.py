"""Keeps a goal's client told: neither flooded, nor left in silence."""

import math
import threading
import time

from rclpy.action.server import ServerGoalHandle

from stl_admm_planner.result import Progress
from stl_admm_planner.ros.results import Feedback, feedback_from_progress

PERIOD = 0.05  # least seconds between two reports of one phase
_SILENCE = 0.1  # seconds after which the latest report is sent again


class Reporter:
    """The worker calls `report`, and a timer calls `break_silence`."""

    def __init__(self, handle: ServerGoalHandle, kind: type = Feedback) -> None:
        self._handle, self._type, self._lock = handle, kind, threading.Lock()
        self._latest, self._sent = Progress(phase="map"), time.monotonic() - PERIOD

    def report(self, progress: Progress) -> None:
        """Sends the start and first residual of each phase, and the rest at a bounded rate."""
        with self._lock:
            is_news = _kind(progress) != _kind(self._latest)
            self._latest = progress
            self._send_after(0.0 if is_news else PERIOD)

    def break_silence(self) -> None:
        with self._lock:
            self._send_after(_SILENCE)

    def _send_after(self, seconds: float) -> None:
        if time.monotonic() - self._sent >= seconds:
            self._sent = time.monotonic()
            self._handle.publish_feedback(feedback_from_progress(self._latest, self._type))


def _kind(progress: Progress) -> tuple[str, bool]:
    return progress.phase, math.isnan(progress.residual)
