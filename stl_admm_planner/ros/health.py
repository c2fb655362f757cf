"""What the planner's node says on /diagnostics."""

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from stl_admm_planner.msg import PlanStatus
from stl_admm_planner.ros.own_map import OwnMap
from stl_admm_planner.ros.results import Result
from stl_admm_planner.ros.stamps import seconds_of


def planner_health(
    activity: str, own_map: OwnMap, last: Result | None, status: PlanStatus | None
) -> DiagnosticStatus:
    values = {"activity": activity, "map": own_map.name if own_map.has_come else "none"}
    level, message = DiagnosticStatus.OK, activity
    if status is not None and not status.holds:
        level, message = DiagnosticStatus.WARN, f"the published plan is void: {status.reason}"
    if last is not None:
        seconds = seconds_of(last.planning_time)
        values |= {"last error_code": str(last.error_code), "last planning_time": f"{seconds:.3f}"}
        if last.error_code == Result.INTERNAL_ERROR:
            level, message = DiagnosticStatus.ERROR, last.error_msg
        elif last.error_code not in (Result.NONE, Result.CANCELLED, Result.REPLACED):
            level, message = DiagnosticStatus.WARN, f"no plan: {last.error_msg}"
    pairs = [KeyValue(key=key, value=value) for key, value in values.items()]
    return DiagnosticStatus(level=level, message=message, values=pairs)
