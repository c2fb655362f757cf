"""A node of the benchmark's own, which no other machine or program can meet."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator


def stay_on_loopback() -> None:
    """Call this before ROS starts. Child processes inherit it."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(20 + os.getpid() % 60)
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)


@contextlib.contextmanager
def serving(namespace: str, *arguments: str) -> Iterator["subprocess.Popen[bytes]"]:
    command = [sys.executable, "-m", "stl_admm_planner.cli", "serve", "--ros-args"]
    command += ["-r", f"__ns:={namespace}", "--log-level", "error", *arguments]
    with subprocess.Popen(command) as server:
        try:
            yield server
        finally:
            server.kill()
