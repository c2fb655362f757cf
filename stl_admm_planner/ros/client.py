"""Plans one mission, or one team's, through its action."""

import os
import signal
import time
from collections.abc import Callable, Sequence
from typing import Any

import rclpy
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.task import Future

from stl_admm_planner.action import PlanMission, PlanTeam
from stl_admm_planner.result import Progress
from stl_admm_planner.ros.context import ACTION, POLL, TEAM_ACTION, ros_context
from stl_admm_planner.ros.results import progress_from_feedback

_PATIENCE = 1.0  # seconds to wait for a server before saying so, and for a cancel to be answered


def send(
    goal: PlanMission.Goal | PlanTeam.Goal,
    *,
    wait: float,
    on_wait: Callable[[str], None],
    progress: Callable[[Progress], None],
    ros_arguments: Sequence[str] = (),
) -> Any:
    """Wait up to `wait` seconds for the server, and then for its result. Ctrl-C cancels it."""
    is_team = isinstance(goal, PlanTeam.Goal)
    kind, action = (PlanTeam, TEAM_ACTION) if is_team else (PlanMission, ACTION)
    with ros_context(ros_arguments):
        node = Node(f"stl_admm_client_{os.getpid()}", start_parameter_services=False)
        client = ActionClient(node, kind, action)
        name = node.resolve_service_name(action)
        try:
            deadline = time.monotonic() + wait
            if not client.wait_for_server(min(wait, _PATIENCE)):
                on_wait(name)
                if not client.wait_for_server(max(deadline - time.monotonic(), 0.0)):
                    message = f"no server on {name} after {wait:g} s"
                    return kind.Result(error_code=kind.Result.TIMEOUT, error_msg=message)
            return _request(node, client, goal, progress)
        except ConnectionError as error:
            message = f"the server on {name} {error}"
            return kind.Result(error_code=kind.Result.NOT_FOUND, error_msg=message)
        finally:
            client.destroy()
            node.destroy_node()


def _request(
    node: Node, client: ActionClient, goal: Any, progress: Callable[[Progress], None]
) -> Any:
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
    return answer.result().result
