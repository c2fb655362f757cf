"""Times in seconds, to and from messages."""

from builtin_interfaces.msg import Duration, Time
from rclpy.node import Node


def stamp_of(seconds: float) -> Time:
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


def seconds_of(stamp: Time | Duration) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def now_of(node: Node) -> float:
    """By the node's clock, which may be simulated."""
    return float(node.get_clock().now().nanoseconds / 1e9)
