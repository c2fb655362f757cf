"""How much longer a goal takes, for a Python client, than the `planning_time` in its result.

Beside it stands rclpy's own share: a server that answers the same goal with the same result, ready
made, and one that answers it with an empty result. Run `python -m benchmarks.goal_overhead`.
"""

import multiprocessing
import os
import time
from collections.abc import Iterator
from statistics import median
from typing import Any

import rclpy
from rclpy.action import ActionClient, ActionServer
from rclpy.action.server import ServerGoalHandle
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message

from benchmarks.cases import FIVE, example
from benchmarks.loopback import serving, stay_on_loopback
from stl_admm_planner.action import PlanMission
from stl_admm_planner.ros.context import ACTION, ros_context
from stl_admm_planner.ros.goals import goal_from_scenario

_GOALS, _PAUSE = 30, 0.05  # of each task, and the seconds between two
_ECHO, _BLANK = "echo", "blank"
_GIVE_UP = 900.0  # seconds; long enough to compile the kernels


def _echo(namespace: str, results: dict[str, bytes]) -> None:
    ready = {task: deserialize_message(data, PlanMission.Result) for task, data in results.items()}

    def answer(handle: ServerGoalHandle) -> Any:
        handle.succeed()
        return ready[handle.request.task]

    def say_nothing(handle: ServerGoalHandle) -> Any:
        handle.succeed()
        return PlanMission.Result()

    with ros_context([]):
        node = Node("echo", namespace=namespace)
        ActionServer(node, PlanMission, _ECHO, answer)
        ActionServer(node, PlanMission, _BLANK, say_nothing)
        rclpy.spin(node)


def _overheads(node: Node) -> Iterator[str]:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    ours, *peers = (ActionClient(node, PlanMission, name) for name in (ACTION, _ECHO, _BLANK))

    def awaited(future: rclpy.Future) -> Any:
        executor.spin_until_future_complete(future, _GIVE_UP)
        return future.result()

    def sent(client: ActionClient, goal: PlanMission.Goal) -> tuple[float, Any]:
        if not client.wait_for_server(_GIVE_UP):
            raise SystemExit("The server did not come up.")
        time.sleep(_PAUSE)
        began = time.perf_counter()
        result = awaited(awaited(client.send_goal_async(goal)).get_result_async()).result
        if result.error_code:
            raise SystemExit(f"No plan: {result.error_msg}")
        return time.perf_counter() - began, result

    def overhead(goal: PlanMission.Goal) -> float:
        seconds, result = sent(ours, goal)
        return float(seconds - result.planning_time.sec - result.planning_time.nanosec / 1e9)

    goals = {name: goal_from_scenario(example(name)) for name in FIVE}
    results = {goal.task: serialize_message(sent(ours, goal)[1]) for goal in goals.values()}
    arguments = node.get_namespace(), results
    multiprocessing.get_context("spawn").Process(None, _echo, args=arguments, daemon=True).start()
    yield "| Task | Over `planning_time`, ms | A ready-made result, ms | An empty one, ms |"
    yield "|---" * 4 + "|"
    for name, goal in goals.items():
        turns = [(overhead(goal), *(sent(each, goal)[0] for each in peers)) for _ in range(_GOALS)]
        medians = (f"{1e3 * median(each):.1f}" for each in zip(*turns, strict=True))
        yield f"| {name} | {' | '.join(medians)} |"


def main() -> None:
    stay_on_loopback()
    namespace = f"/overhead_{os.getpid()}"
    with ros_context([]), serving(namespace):
        for line in _overheads(Node("client", namespace=namespace)):
            print(line)
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
