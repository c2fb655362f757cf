"""What the node and its client share."""

import contextlib
from collections.abc import Iterator, Sequence

import rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

from stl_admm_planner.errors import InputError

ACTION = "plan_mission"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
POLL = 0.1  # seconds that a spin may wait, since Python handles signals only between spins


@contextlib.contextmanager
def ros_context(arguments: Sequence[str]) -> Iterator[None]:
    """Start rclpy without its signal handlers, which would shut DDS down under an open goal."""
    try:
        rclpy.init(args=["stl-admm", *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError("", f"ROS did not start: {error}") from None
    try:
        yield
    finally:
        rclpy.try_shutdown()
