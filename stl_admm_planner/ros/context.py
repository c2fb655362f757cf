"""What the nodes and the client share."""

import contextlib
import os
import signal
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence

import rclpy
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

from stl_admm_planner.errors import InputError

ACTION = "plan_mission"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
POLL = 0.1  # seconds that a spin may wait, since Python handles signals only between spins
_DELIVERY = 3.0  # seconds that a goal waits for a message that is published but has not arrived


@contextlib.contextmanager
def ros_context(arguments: Sequence[str]) -> Iterator[None]:
    """Start rclpy without its signal handlers, which would shut DDS down under an open goal."""
    # ROS would refuse to start. The log still goes to standard error and to /rosout.
    logging = [] if _can_write_logs() else ["--ros-args", "--disable-external-lib-logs", "--"]
    words = ["stl-admm", *logging, *arguments]
    try:
        rclpy.init(args=words, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError("", f"ROS did not start: {error}") from None
    try:
        yield
    finally:
        rclpy.try_shutdown()


def noted_signals() -> list[int]:
    """A list that gains an entry at each SIGINT or SIGTERM.

    An exception raised inside rclpy could turn into another error, or leave a goal open.
    """
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    return signals


def await_delivery(node: Node, topic: str, arrived: threading.Event, stop: threading.Event) -> None:
    """If the topic has a publisher, wait a little for its first message."""
    deadline = time.monotonic() + (_DELIVERY if node.count_publishers(topic) else 0.0)
    while not (arrived.is_set() or stop.is_set()) and time.monotonic() < deadline:
        arrived.wait(POLL / 5)


def _can_write_logs() -> bool:
    home = os.environ.get("ROS_HOME") or "~/.ros"
    folder = os.path.expanduser(os.environ.get("ROS_LOG_DIR") or os.path.join(home, "log"))
    if folder.startswith("~"):  # there is no home at all
        return False
    try:
        os.makedirs(folder, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
