"""What the nodes and the client share."""

import contextlib
import gc
import os
import shlex
import signal
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from stl_admm_planner.errors import InputError

ACTION, TEAM_ACTION = "plan_mission", "plan_team"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)  # matches any publisher
# Each kept result keeps its goal, map and all. Before Kilted, rclpy's default is 900.
RESULT_TIMEOUT = 10  # seconds
POLL = 0.1  # seconds that a spin may wait, since Python handles signals only between spins
# A goal's answer, or a setpoint, waits this long each time to get the GIL back from a worker.
_SWITCH_INTERVAL = 0.001  # seconds
_CHECK_ENVIRONMENT = "check ROS_DOMAIN_ID and RMW_IMPLEMENTATION"


@contextlib.contextmanager
def ros_context(arguments: Sequence[str]) -> Iterator[None]:
    """Start rclpy without its signal handlers, which would shut DDS down under an open goal."""
    # ROS would refuse to start. The log still goes to standard error and to /rosout.
    logging = [] if _can_write_logs() else ["--ros-args", "--disable-external-lib-logs", "--"]
    words = ["stl-admm", *logging, *arguments]
    try:
        rclpy.init(args=words, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError:
        if arguments:
            cause = (
                f"ROS did not start with `{shlex.join(arguments)}`. Write -p NAME:=VALUE, "
                f"-r FROM:=TO, or --params-file with a readable YAML file; or {_CHECK_ENVIRONMENT}"
            )
            raise InputError("--ros-args", cause) from None
        raise InputError("", f"ROS did not start: {_CHECK_ENVIRONMENT}") from None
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


def spin_until_signalled(node: Node, close: Callable[[], None]) -> None:
    """Spin a node on this thread until SIGINT or SIGTERM, and then close it."""
    signals = noted_signals()
    sys.setswitchinterval(_SWITCH_INTERVAL)
    gc.freeze()  # a full collection would hold the GIL while it walks all that numba has loaded
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not signals:
            executor.spin_once(POLL)
    finally:
        close()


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
