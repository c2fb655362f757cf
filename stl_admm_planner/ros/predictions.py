"""The tracks that come on the topic `predictions`."""

import contextlib
import threading
from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np
from rclpy.node import Node

from stl_admm_planner import msg
from stl_admm_planner.action import PlanMission
from stl_admm_planner.errors import InputError
from stl_admm_planner.execution.predictions import Prediction
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.ros.frames import Frames
from stl_admm_planner.ros.geometry import thing_from_message
from stl_admm_planner.ros.goal_frames import thing_in_frame
from stl_admm_planner.ros.map_topic import MapTopic
from stl_admm_planner.ros.parameters import declare
from stl_admm_planner.ros.refusals import GoalError, Unheard
from stl_admm_planner.ros.stamps import seconds_of
from stl_admm_planner.runtime.size_limits import MAX_MOVING, check_size

_TOPIC = "predictions"
_DEPTH = 20  # several trackers may share the topic
_NO_PREDICTIONS = PlanMission.Result.NO_PREDICTIONS


@dataclass
class _Report:
    """A tracker's newest message. `tracks` are an older one's until it has been read."""

    message: msg.Predictions
    stamp: float
    tracks: tuple[Prediction, ...]
    is_read: bool = False


class Predictions:
    """Any thread may `get` them. `on_change` is called on the node's thread at each message."""

    def __init__(
        self, node: Node, frame_id: str, frames: Frames, clock: Callable[[], float]
    ) -> None:
        about = "Seconds until a prediction with no `lifetime` is stale. 0 is never."
        self._timeout = declare(node, "prediction_timeout", 2.0, about, span=(0.0, LARGEST)) or inf
        self._node, self._frame_id, self._frames, self._clock = node, frame_id, frames, clock
        self._reports: dict[str, _Report] = {}
        self._lock = threading.Lock()
        self.on_change: Callable[[], None] = lambda: None
        self._topic = MapTopic(node, msg.Predictions, self._receive, _TOPIC, _DEPTH)

    def check_heard(self) -> None:
        """Raises Unheard if a tracker is there, but has not said what is about."""
        if not self._reports and self._node.count_publishers(self._topic.name):
            cause = "has a publisher, but no stl_admm_planner/Predictions has come"
            raise Unheard(self._topic.name, cause, _NO_PREDICTIONS)

    def get(self) -> tuple[Prediction, ...]:
        """Every tracker's, as the same objects until it sends more. Raises a GoalError."""
        with self._lock:
            for source, report in self._reports.items():
                try:
                    self._read(report)
                    self._check_age(report)
                except InputError as error:
                    code = error.code if isinstance(error, GoalError) else _NO_PREDICTIONS
                    field = self._topic.name + (source and f" from '{source}'")
                    kind = Unheard if isinstance(error, Unheard) else GoalError
                    raise kind(field, str(error), code) from None
            return tuple(each for report in self._reports.values() for each in report.tracks)

    def _check_age(self, report: _Report) -> None:
        """A tracker that has died does not make the way clear, so its tracks are never dropped."""
        lifetime, age = report.message.lifetime or self._timeout, self._clock() - report.stamp
        if not lifetime > 0:
            raise InputError("lifetime", f"must be zero or positive, not {lifetime:g}")
        if age > lifetime:
            raise InputError("", f"the last message is over {lifetime:g} s old")
        if -age > lifetime:
            raise InputError("", f"its stamp is over {lifetime:g} s ahead: check use_sim_time")

    def _receive(self, message: msg.Predictions) -> None:
        stamp = seconds_of(message.header.stamp) or self._clock()
        with self._lock:
            last = self._reports.get(message.source)
            report = _Report(message, stamp, last.tracks if last else ())
            self._reports[message.source] = report
            # Now, or else tracks in a robot's frame would move on with it. `get` tells of a fault.
            with contextlib.suppress(InputError):
                self._read(report)
        self.on_change()

    def _read(self, report: _Report) -> None:
        if report.is_read:
            return
        message = report.message
        check_size("tracks", len(message.tracks), MAX_MOVING, "tracks")
        frame = self._frames.lookup(self._frame_id, message.header.frame_id, "header.frame_id")
        older = {each.id: each for each in report.tracks if each.is_region}
        tracks: dict[str, Prediction] = {}
        for track in message.tracks:
            if not track.id or track.id in tracks:
                raise InputError("tracks", f"the id '{track.id}' is empty or repeated")
            new = _prediction(track, frame, report.stamp)
            has_past = new.is_region and new.id in older
            tracks[new.id] = new.following(older[new.id]) if has_past else new
        report.tracks, report.is_read = tuple(tracks.values()), True


def _prediction(track: msg.Track, frame: Frame, stamp: float) -> Prediction:
    field = f"tracks.{track.id}"
    if track.kind not in (track.OBSTACLE, track.REGION):
        raise InputError(f"{field}.kind", f"must be 0 (obstacle) or 1 (region), not {track.kind}")
    thing = thing_in_frame(thing_from_message(track.shape, field), frame, field)
    if not isinstance(thing, Moving):
        thing = Moving(thing, np.zeros((1, thing.dimension + 1)))
    return Prediction(track.id, thing, stamp, track.kind == track.REGION)
