"""Bad goals that have an error code of their own."""

import contextlib
from collections.abc import Iterator

from stl_admm_planner.action import PlanMission
from stl_admm_planner.errors import InputError


class GoalError(InputError):
    def __init__(self, field: str, cause: str, code: int) -> None:
        super().__init__(field, cause)
        self.code = code


class Unheard(GoalError):
    """What a goal needs has not come over its topic, and may yet."""


def check_frame(field: str, frame: str, frame_id: str) -> None:
    if frame not in ("", frame_id):
        cause = f"the frame is '{frame}', but the node plans in '{frame_id}'"
        raise GoalError(field, cause, PlanMission.Result.WRONG_FRAME)


@contextlib.contextmanager
def blaming(field: str) -> Iterator[None]:
    """Put `field` before the one at fault, and keep the error code."""
    try:
        yield
    except InputError as error:
        kind = Unheard if isinstance(error, Unheard) else GoalError
        raise kind(f"{field}.{error.field}".rstrip("."), error.cause, code_of(error)) from None


def code_of(error: InputError) -> int:
    return error.code if isinstance(error, GoalError) else int(PlanMission.Result.INVALID_GOAL)
