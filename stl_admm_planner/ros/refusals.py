"""Bad goals that have an error code of their own."""

from stl_admm_planner.action import PlanMission
from stl_admm_planner.errors import InputError


class GoalError(InputError):
    def __init__(self, field: str, cause: str, code: int) -> None:
        super().__init__(field, cause)
        self.code = code


def check_frame(field: str, frame: str, frame_id: str) -> None:
    if frame not in ("", frame_id):
        cause = f"the frame is '{frame}', but the node plans in '{frame_id}'"
        raise GoalError(field, cause, PlanMission.Result.WRONG_FRAME)
