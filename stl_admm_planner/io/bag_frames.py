"""The tree of frames that a bag recorded, looked up at past times as tf2 would."""

import logging
from collections import defaultdict
from typing import Any

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.runtime.arrays import Floats

_LONGEST_HOLD = 2.0  # seconds for which a link's first or last value stands in without a warning
_log = logging.getLogger(__name__)


class RecordedFrames:
    def __init__(self) -> None:
        self._parents: dict[str, set[str]] = defaultdict(set)
        self._links: dict[str, dict[float | None, list[float]]] = defaultdict(dict)

    def add(self, stamped: Any, time: float | None) -> None:
        """Take a TransformStamped. With no time it is static."""
        child = stamped.child_frame_id.lstrip("/")
        shift, turn = stamped.transform.translation, stamped.transform.rotation
        self._parents[child].add(stamped.header.frame_id.lstrip("/"))
        self._links[child][time] = [shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w]

    def moved(self, points: Floats, times: Floats, source: str, target: str) -> Floats:
        """Points of the frame `source`, each at its own time, in the frame `target`."""
        up, down = self._ancestry(source), self._ancestry(target)
        if up[-1] != down[-1]:
            cause = f"its poses are in the frame {source}, which its /tf does not link to {target}"
            raise InputError("", f"{cause}: name the scenario's frame, as in --frame {up[-1]}")
        for child in (frame for frame in up if frame not in down):
            rotation, shift = self._link(child, times)
            points = rotation.apply(points) + shift
        for child in (frame for frame in reversed(down) if frame not in up):
            rotation, shift = self._link(child, times)
            points = rotation.inv().apply(points - shift)
        return points

    def _ancestry(self, frame: str) -> list[str]:
        line = [frame]
        while parents := self._parents.get(line[-1]):
            if len(parents) > 1 or not parents.isdisjoint(line):
                raise InputError("/tf", f"is not a tree at the frame {line[-1]}")
            line += parents
        return line

    def _link(self, child: str, times: Floats) -> tuple[Any, Floats]:
        """The rotations and shifts from a frame to its parent."""
        from scipy.spatial.transform import Rotation, Slerp

        link = self._links[child]
        stamps = sorted(time for time in link if time is not None)
        values = np.array([link[time] for time in stamps] or [link[None]])
        if not (np.isfinite(values).all() and values[:, 3:].any(axis=1).all()):
            raise InputError("/tf", f"holds a transform of {child} that is not valid")
        held = times.clip(stamps[0], stamps[-1]) if stamps else times
        if (hold := np.abs(held - times).max()) > _LONGEST_HOLD:
            _log.warning("/tf lacks %s for %.4g s, so its nearest value stands in", child, hold)
        if len(values) == 1:
            return Rotation.from_quat(values[0, 3:]), values[0, :3]
        shifts = np.column_stack([np.interp(held, stamps, axis) for axis in values.T[:3]])
        return Slerp(stamps, Rotation.from_quat(values[:, 3:]))(held), shifts
