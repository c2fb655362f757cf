"""An executor for an executive that was started without one. It is the executive's child."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python

from stl_admm_planner.demos.record import Until
from stl_admm_planner.ros.executor_pulse import planner_names
from stl_admm_planner.runtime.children import child_environment
from stl_admm_planner.sim.mission import config_folder

# What the two nodes must agree on, and the planner's bound on a plan.
_SHARED = (
    *("use_sim_time", "frame_id", "time_limit", "free_threshold", "regions_file"),
    *("map_file", "map_type", "map_scale", "map_up", "map_resolution", "map_unknown"),
)
_GRACE = 5.0  # seconds that it gets to stop the drone, before it is killed


def planner_settings(node: Node, until: Until) -> dict[str, Any]:
    """Files that know of no executor say all of this only to the planner."""
    until(lambda: planner_names(node))
    client = node.create_client(GetParameters, f"{min(planner_names(node))}/get_parameters")
    until(client.service_is_ready)
    until((asked := client.call_async(GetParameters.Request(names=_SHARED))).done)
    node.destroy_client(client)
    return dict(zip(_SHARED, map(parameter_value_to_python, asked.result().values), strict=True))


@contextlib.contextmanager
def own_executor(
    settings: dict[str, Any], ros_arguments: Sequence[str]
) -> Iterator["subprocess.Popen[bytes]"]:
    """It gets the executive's arguments, and so its namespace and remaps, but not its name."""
    # Of remaps the first counts, and of parameters the last.
    words = ["--ros-args", "-r", "__node:=stl_admm_executor"]
    for file in ("executor.yaml", "demo.yaml"):
        words += ["--params-file", str(config_folder() / file)]
    words += ["--", *ros_arguments, "--ros-args"]
    for name, value in settings.items():
        words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    command = [sys.executable, "-m", __name__, *words]
    # In a session of its own it misses Ctrl-C, and is still there for the executive's cancel.
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, env=child_environment(), start_new_session=True
    ) as child:
        try:
            yield child
        finally:
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.communicate(timeout=_GRACE)
            child.kill()


def _end_with_parent() -> None:
    """The pipe closes even if the parent is killed."""
    os.read(sys.stdin.fileno(), 1)
    signal.raise_signal(signal.SIGTERM)


if __name__ == "__main__":
    from stl_admm_planner.ros.executor import execute  # which the parent has no need to load

    threading.Thread(target=_end_with_parent, daemon=True).start()
    execute(sys.argv[1:])
