"""A node that is written as a script, which waits for one thing after another."""

from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.action.client import ClientGoalHandle
from rclpy.node import Node
from rclpy.task import Future

from stl_admm_planner.ros.context import POLL


class PatientNode(Node):
    """Every wait raises KeyboardInterrupt once something turns up in `signals`."""

    def __init__(self, name: str, signals: list[int]) -> None:
        super().__init__(name)
        self._signals = signals

    def _until(self, condition: Callable[[], object]) -> None:
        while not self._signals:
            if condition():
                return
            self._check()
            rclpy.spin_once(self, timeout_sec=POLL)
        raise KeyboardInterrupt

    def _check(self) -> None:
        """Raises if there is no use in waiting."""

    def _answer(self, future: Future) -> Any:
        self._until(future.done)
        return future.result()

    def _results(self, *handles: ClientGoalHandle) -> list[Any]:
        """An interrupt cancels the goals."""
        try:
            asked = [each.get_result_async() for each in handles]
            return [self._answer(each).result for each in asked]
        except KeyboardInterrupt:
            for cancelled in [each.cancel_goal_async() for each in handles]:
                rclpy.spin_until_future_complete(self, cancelled, timeout_sec=1)
            raise
