"""Plans one mission through the action."""

import os
import signal
import time
from collections.abc import Callable, Sequence

import rclpy
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.task import Future

from stl_admm_planner.action import PlanMission
from stl_admm_planner.result import Plan, Progress
from stl_admm_planner.ros.context import ACTION, POLL, ros_context
from stl_admm_planner.ros.results import plan_from_result, progress_from_feedback

_PATIENCE = 1.0  # seconds to wait for a server before saying so, and for a cancel to be answered


def send(
    goal: PlanMission.Goal,
    *,
    wait: float,
    on_wait: Callable[[str], None],
    progress: Callable[[Progress], None],
    ros_arguments: Sequence[str] = (),
) -> Plan:
    """Wait up to `wait` seconds for the server, and then for its plan. Ctrl-C cancels the goal."""
    with ros_context(ros_arguments):
        node = Node(f"stl_admm_client_{os.getpid()}", start_parameter_services=False)
        client = ActionClient(node, PlanMission, ACTION)
        name = node.resolve_service_name(ACTION)
        try:
            deadline = time.monotonic() + wait
            if not client.wait_for_server(min(wait, _PATIENCE)):
                on_wait(name)
                if not client.wait_for_server(max(deadline - time.monotonic(), 0.0)):
                    return Plan(status="timeout", message=f"no server on {name} after {wait:g} s")
            return _request(node, client, goal, progress)
        except ConnectionError as error:
            return Plan(status="not_found", message=f"the server on {name} {error}")
        finally:
            client.destroy()
            node.destroy_node()


def _request(
    node: Node, client: ActionClient, goal: PlanMission.Goal, progress: Callable[[Progress], None]
) -> Plan:
    def await_answer(future: Future) -> None:
        while not future.done():
            served = client.server_is_ready()  # asked first, so that a last answer is still read
            rclpy.spin_until_future_complete(node, future, timeout_sec=POLL)
            if not (served or future.done()):
                raise ConnectionError("went away")
            if signals:
                raise KeyboardInterrupt

    sent = client.send_goal_async(goal, lambda m: progress(progress_from_feedback(m.feedback)))
    # Raised while a message is being decoded, KeyboardInterrupt turns into another error.
    signals: list[int] = []
    previous = signal.signal(signal.SIGINT, lambda number, _: signals.append(number))
    try:
        await_answer(sent)
        if not sent.result().accepted:
            raise ConnectionError("rejected the goal")
        answer = sent.result().get_result_async()
        await_answer(answer)
    except KeyboardInterrupt:
        rclpy.spin_until_future_complete(node, sent, timeout_sec=_PATIENCE)
        if sent.done() and sent.result().accepted:
            cancelled = sent.result().cancel_goal_async()
            rclpy.spin_until_future_complete(node, cancelled, timeout_sec=_PATIENCE)
        raise
    finally:
        signal.signal(signal.SIGINT, previous)
    if answer.result().status == GoalStatus.STATUS_UNKNOWN:
        raise ConnectionError("lost the goal")
    return plan_from_result(answer.result().result)
