"""A lifecycle node that needs no manager, and reports its health."""

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from std_msgs.msg import Header

from stl_admm_planner.ros.parameters import declare

_PERIOD = 1.0  # seconds between two reports


class ManagedNode(LifecycleNode):
    """A subclass gives `health`, and calls `start` once it is built."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.is_active = False
        self.steady_clock = Clock(clock_type=ClockType.STEADY_TIME)  # simulated time may stand
        about = "Become active without a lifecycle manager."
        self._autostart = declare(self, "autostart", True, about)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)

    def start(self) -> None:
        self.create_timer(_PERIOD, self._diagnose, clock=self.steady_clock)
        if self._autostart:
            self.trigger_configure()
            self.trigger_activate()

    def health(self) -> DiagnosticStatus:
        """Its level, message and values. The name is filled in."""
        raise NotImplementedError

    def activated(self) -> None:
        """Called when the node has become active."""

    def deactivated(self, reason: str) -> None:
        """Called when it no longer is."""

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.is_active = True
        self.activated()
        return super().on_activate(state)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._leave("the node was deactivated")
        return super().on_deactivate(state)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._leave("the node is shutting down")
        return super().on_shutdown(state)

    def _leave(self, reason: str) -> None:
        if self.is_active:
            self.is_active = False
            self.deactivated(reason)

    def _diagnose(self) -> None:
        status = self.health()
        status.name = self.get_fully_qualified_name()
        header = Header(stamp=self.get_clock().now().to_msg())
        self._diagnostics.publish(DiagnosticArray(header=header, status=[status]))
