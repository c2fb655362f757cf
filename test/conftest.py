"""Settings and fixtures that all tests share."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from benchmarks.loopback import stay_on_loopback

pytest.register_assert_rewrite("certified", "map_goals")

ROOT = Path(__file__).parent.parent

stay_on_loopback()
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, (str(ROOT), os.environ.get("PYTHONPATH"))))

HAS_ROS = bool(find_spec("rclpy") and find_spec("stl_admm_planner.action"))
collect_ignore_glob = (
    [] if HAS_ROS or os.environ.get("STL_ADMM_REQUIRE_ROS") else ["ros/test_ros_*"]
)


def pytest_terminal_summary(terminalreporter):
    if collect_ignore_glob:
        terminalreporter.write_line("ROS 2 is not installed here, so its tests were left out.")


@pytest.fixture(scope="module")
def ros():
    """rclpy, started for one module's tests."""
    import rclpy

    rclpy.init()
    yield
    rclpy.shutdown()


@pytest.fixture(scope="session")
def examples():
    """The folder of example scenarios."""
    return ROOT / "examples"


@pytest.fixture(scope="session")
def stl_admm():
    """Runs the command in a process of its own."""

    def run(*arguments):
        command = [sys.executable, "-m", "stl_admm_planner.cli", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=900)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run
