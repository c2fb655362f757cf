"""A trajectory as the list of segments that files hold."""

from typing import Any

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.io import schema
from stl_admm_planner.runtime.size_limits import MAX_TRACK_DEGREE, MAX_TRACK_SEGMENTS, check_size


def read_segments(value: Any, field: str) -> Trajectory | None:
    """None for an empty list. Keys that other programs added are skipped."""

    def segment(value: Any, field: str) -> dict[str, Any]:
        readers: dict[str, Any] = {"duration": schema.number, "control_points": schema.matrix}
        return schema.record(value, field, readers, readers, extensible=True)

    segments = schema.list_of(segment, MAX_TRACK_SEGMENTS)(value, field)
    if not segments:
        return None
    points = [each["control_points"] for each in segments]
    check_size(field, len(points[0]), MAX_TRACK_DEGREE + 1, "control points in a segment")
    try:
        return Trajectory(points, [each["duration"] for each in segments])
    except InputError as error:
        raise InputError(field, error.cause) from None


def plain_segments(curve: Trajectory) -> list[dict[str, Any]]:
    pieces = zip(curve.durations.tolist(), curve.control_points.tolist(), strict=True)
    return [{"duration": time, "control_points": points} for time, points in pieces]
