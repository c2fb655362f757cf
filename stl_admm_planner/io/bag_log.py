"""A flight log from a ROS 2 bag: one topic's positions, taken into the map's frame."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.io.bag_frames import RecordedFrames
from stl_admm_planner.io.bag_storage import Record, read_records
from stl_admm_planner.io.files import PathLike, decoding
from stl_admm_planner.io.flight_log import FlightLog

_ODOMETRY, _TRANSFORMS = "nav_msgs/msg/Odometry", "tf2_msgs/msg/TFMessage"
_POSES = (_ODOMETRY, "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped")
_log = logging.getLogger(__name__)


def load_bag_log(path: PathLike, topic: str | None = None, frame: str = "map") -> FlightLog:
    """`frame` is the one that the scenario is written in."""
    try:
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError(
            str(path), "a bag needs the package rosbags: pip install rosbags"
        ) from None
    decode = get_typestore(Stores.ROS2_JAZZY).deserialize_cdr  # these types are alike in all
    with decoding(path, "a ROS 2 bag"):
        records, is_torn = read_records(Path(path), (*_POSES, _TRANSFORMS))
        topic, frame = _chosen_topic(records, topic), frame.lstrip("/")
        samples = defaultdict(list)
        for index, record in enumerate(r for r in records if r.topic == topic):
            message: Any = decode(record.data, record.kind)
            at = getattr(message.pose, "pose", message.pose).position
            source = message.header.frame_id.lstrip("/") or frame
            samples[source].append((index, _seconds(message.header), at.x, at.y, at.z))
        if not any(row[1] for rows in samples.values() for row in rows):
            raise InputError(topic, "its messages have no stamps")
        frames = RecordedFrames()
        for record in _transforms_for(topic, records) if set(samples) != {frame} else ():
            message = decode(record.data, record.kind)
            for each in message.transforms:
                is_static = record.topic.endswith("_static")
                frames.add(each, None if is_static else _seconds(each.header))
        table = np.empty((sum(map(len, samples.values())), 4))
        for source, rows in samples.items():
            order, times, points = np.hsplit(np.array(rows), [1, 2])
            moved = frames.moved(points, times[:, 0], source, frame)
            table[order[:, 0].astype(int)] = np.hstack([times, moved])
    if is_torn:
        _log.warning("%s: its recorder has not closed it, so its end may be missing", path)
    return FlightLog(f"{topic} in {path}", table[:, 0], table[:, 1:], is_torn)


def _chosen_topic(records: Sequence[Record], asked: str | None) -> str:
    kinds = {record.topic: record.kind for record in records if record.kind in _POSES}
    if not kinds:
        raise InputError("", "holds no Odometry or PoseStamped message that can be read")
    if asked is None:
        fitting = [topic for topic in kinds if kinds[topic] == _ODOMETRY] or list(kinds)
    else:
        fitting = [topic for topic in kinds if topic.lstrip("/") == asked.lstrip("/")]
    if len(fitting) != 1:
        cause = "has several topics with poses" if asked is None else f"has no poses on {asked}"
        raise InputError("", f"{cause}: give --topic, one of {', '.join(sorted(kinds))}")
    return fitting[0]


def _transforms_for(topic: str, records: Sequence[Record]) -> list[Record]:
    """Those of the topic's own namespaces, since two robots may name their frames alike."""
    return [
        record
        for record in records
        if record.kind == _TRANSFORMS
        and (place := record.topic.rpartition("/"))[2] in ("tf", "tf_static")
        and topic.startswith(f"{place[0]}/")
    ]


def _seconds(header: Any) -> float:
    return float(header.stamp.sec + 1e-9 * header.stamp.nanosec)
