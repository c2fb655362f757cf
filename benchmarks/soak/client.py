"""A client in a process of its own, which sends the goals that come down a pipe."""

import contextlib
import os
import sys
import time
from multiprocessing.connection import Connection
from typing import Any

import rclpy
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message
from unique_identifier_msgs.msg import UUID

from stl_admm_planner.action import PlanMission, PlanTeam
from stl_admm_planner.ros.context import ACTION, TEAM_ACTION, ros_context


class _Relay:
    """Reads (number, is a team's, goal, seconds to a cancel). Writes (event, number, details)."""

    def __init__(self, pipe: Connection, namespace: str) -> None:
        self._pipe, self._node = pipe, Node(f"client_{os.getpid()}", namespace=namespace)
        self._clients = {
            PlanMission: ActionClient(self._node, PlanMission, ACTION),
            PlanTeam: ActionClient(self._node, PlanTeam, TEAM_ACTION),
        }
        self._open: set[int] = set()
        self._cancels: list[tuple[float, Any]] = []

    def run(self) -> None:
        while not all(each.wait_for_server(0.1) for each in self._clients.values()):
            self._pipe.send(("waiting", 0, None))  # this raises once the soak is gone
        self._pipe.send(("ready", 0, None))
        while True:
            if self._pipe.poll(0.0 if self._open else 1.0):
                self._send(*self._pipe.recv())
            if self._cancels and time.monotonic() >= self._cancels[0][0]:
                self._cancels.pop(0)[1].cancel_goal_async()
            rclpy.spin_once(self._node, timeout_sec=0.01 if self._open else 0.0)

    def _send(self, number: int, is_team: bool, data: bytes, cancel_after: float | None) -> None:
        def accepted(future: Any) -> None:
            self._pipe.send(("accepted", number, None))
            future.result().get_result_async().add_done_callback(ended)
            if cancel_after is not None:
                self._cancels.append((time.monotonic() + cancel_after, future.result()))

        def ended(future: Any) -> None:
            answer = future.result()
            self._open.remove(number)
            self._pipe.send(("ended", number, (answer.status, serialize_message(answer.result))))

        self._open.add(number)
        action = PlanTeam if is_team else PlanMission
        goal = deserialize_message(data, action.Goal)
        name = UUID(uuid=list(number.to_bytes(16, "big")))
        self._clients[action].send_goal_async(goal, goal_uuid=name).add_done_callback(accepted)


if __name__ == "__main__":
    with ros_context([]), contextlib.suppress(EOFError, ConnectionError):
        _Relay(Connection(int(sys.argv[1])), sys.argv[2]).run()
