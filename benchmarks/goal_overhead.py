"""How much longer a goal takes, for a Python client, than the `planning_time` in its result.

Run `python -m benchmarks.goal_overhead`.
"""

import os
import time
from statistics import median
from typing import Any

import rclpy
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from benchmarks.cases import FIVE, example
from benchmarks.loopback import serving, stay_on_loopback
from stl_admm_planner.action import PlanMission
from stl_admm_planner.ros.context import ACTION, ros_context
from stl_admm_planner.ros.goals import goal_from_scenario

_GOALS, _PAUSE = 30, 0.05  # of each task, and the seconds between two
_GIVE_UP = 900.0  # seconds; long enough to compile the kernels


def _overheads(node: Node) -> dict[str, float]:
    client, executor = ActionClient(node, PlanMission, ACTION), SingleThreadedExecutor()
    executor.add_node(node)
    if not client.wait_for_server(_GIVE_UP):
        raise SystemExit("The server did not come up.")

    def awaited(future: rclpy.Future) -> Any:
        executor.spin_until_future_complete(future, _GIVE_UP)
        return future.result()

    def overhead(goal: PlanMission.Goal) -> float:
        time.sleep(_PAUSE)
        began = time.perf_counter()
        planned = awaited(awaited(client.send_goal_async(goal)).get_result_async()).result
        if planned.error_code:
            raise SystemExit(f"No plan: {planned.error_msg}")
        inside = planned.planning_time.sec + planned.planning_time.nanosec / 1e9
        return float(time.perf_counter() - began - inside)

    goals = {name: goal_from_scenario(example(name)) for name in FIVE}
    return {name: median(overhead(goal) for _ in range(_GOALS)) for name, goal in goals.items()}


def main() -> None:
    stay_on_loopback()
    namespace = f"/overhead_{os.getpid()}"
    with ros_context([]), serving(namespace):
        for name, seconds in _overheads(Node("client", namespace=namespace)).items():
            print(f"{name}: {1e3 * seconds:.1f} ms")
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
