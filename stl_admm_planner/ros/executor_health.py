"""What the executor says of itself on /diagnostics."""

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from stl_admm_planner.errors import InputError
from stl_admm_planner.ros.executor_mission import Mission, Rig


def health_of(rig: Rig, mission: Mission | None, is_active: bool) -> DiagnosticStatus:
    """What would keep a mission from being flown is a warning, and during one an error."""
    faults = [] if rig.planner.is_present else ["there is no planner"]
    try:
        rig.robot.localiser(rig.robot.pose())
    except InputError as error:
        faults.append(str(error))
    values = {"state": "idle" if is_active else "inactive"}
    if mission is not None:
        feedback = mission.feedback()
        values = {"state": feedback.state, "reason": feedback.reason, "plans": str(feedback.plans)}
    level = DiagnosticStatus.WARN if mission is None else DiagnosticStatus.ERROR
    return DiagnosticStatus(
        level=level if faults else DiagnosticStatus.OK,
        message="; ".join(faults) or values["state"],
        values=[KeyValue(key=key, value=value) for key, value in values.items()],
    )
