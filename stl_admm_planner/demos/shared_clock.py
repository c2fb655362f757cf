"""Simulated time for the drones of one process. It is that of the one which is furthest behind."""

import time
from typing import Protocol

from rclpy.node import Node
from rclpy.publisher import Publisher
from rosgraph_msgs.msg import Clock

from stl_admm_planner.ros.context import POLL
from stl_admm_planner.ros.stamps import stamp_of
from stl_admm_planner.sim.quadrotor import STEP

_AHEAD = 2  # steps: as many as one message of setpoints allows


class Member(Protocol):
    steps: int

    @property
    def is_under_way(self) -> bool: ...


class SharedClock:
    def __init__(self) -> None:
        self._members: list[Member] = []
        self._topic: Publisher | None = None
        self._told, self._told_at = -1, 0.0

    def join(self, member: Member, node: Node) -> None:
        self._members.append(member)
        self._topic = self._topic or node.create_publisher(Clock, "/clock", 10)

    @property
    def is_hurried(self) -> bool:
        """Drones that only hover keep to real time, which leaves the processor to the planner."""
        return any(each.is_under_way for each in self._members)

    def lets_step(self, member: Member) -> bool:
        return all(member.steps < each.steps + _AHEAD for each in self._members)

    def tick(self) -> None:
        """Each tick wakes every node, so one is repeated only in case that it was lost."""
        steps, now = min((each.steps for each in self._members), default=0), time.monotonic()
        if self._topic is not None and (steps != self._told or now > self._told_at + POLL / 2):
            self._told, self._told_at = steps, now
            self._topic.publish(Clock(clock=stamp_of(steps * STEP)))
