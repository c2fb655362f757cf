"""Bytes that are written from arrays read back as the messages that rclpy's own classes make."""

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from benchmarks.wire import plain_markers, plain_multi_dof, plain_path
from stl_admm_planner import Trajectory
from stl_admm_planner.ros import wire

FRAMES = ["f" * length for length in range(9)] + ["höhle"]  # each pads differently


def assert_same(data, message):
    """Not byte for byte, since rclpy leaves its padding as it finds it."""
    assert deserialize_message(data, type(message)) == message
    assert 0 <= len(serialize_message(message)) - len(data) < 4


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("count", [1, 2, 3, 50])
def test_sampled_trajectories(frame, count):
    curve = Trajectory(np.random.default_rng(count).normal(size=(3, 6, 2 + count % 2)), [1, 2, 3])
    header = Header(frame_id=frame, stamp=Time(sec=1_800_000_000, nanosec=999_999_999))
    given = curve, header, 1.5, np.linspace(0, 6, count)
    assert_same(wire.path_bytes(*given), plain_path(*given))
    assert_same(wire.multi_dof_bytes(*given), plain_multi_dof(*given))


@pytest.mark.parametrize("frame", FRAMES)
def test_markers(frame):
    random = np.random.default_rng(len(frame))
    drawings = [
        wire.Drawing(
            Marker(header=Header(frame_id=frame), ns="n" * index, text="t" * count),
            random.normal(size=(3, count)).T,
        )
        for index, count in enumerate(random.permutation([0, 0, 1, 2, 3, 30]))
    ]
    expected = plain_markers(drawings)
    assert_same(wire.markers_bytes(drawings), expected)
