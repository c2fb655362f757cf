"""Plan files: format 1, in strict JSON."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, get_args

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.io import schema
from stl_admm_planner.io.files import PathLike, read_document, write_file
from stl_admm_planner.io.schema import finite
from stl_admm_planner.io.segments import plain_segments, read_segments
from stl_admm_planner.io.shapes import read_shape, to_plain
from stl_admm_planner.result import Conflict, Plan, Status, Visit
from stl_admm_planner.runtime.size_limits import MAX_SHAPES

FORMAT = 1


def save_plan(plan: Plan, path: PathLike) -> None:
    """Write a plan file, whole or not at all."""
    curve = plan.trajectory
    document = {
        "format": FORMAT,
        "status": plan.status,
        "message": plan.message,
        "segments": [] if curve is None else plain_segments(curve),
        "robustness": {"spatial": plan.spatial_robustness, "temporal": plan.temporal_robustness},
        "cost": plan.cost,
        "iterations": plan.iterations,
        "timing": plan.timing,
        "visits": [
            {
                "region": v.region,
                "enter": v.enter,
                "leave": None if v.leave == math.inf else v.leave,
            }
            for v in plan.visits
        ],
        "corridor": plan.corridor,
        "conflicts": [asdict(conflict) for conflict in plan.conflicts],
        "warnings": plan.warnings,
        "recovery": plan.recovery,
    }
    write_file(path, (json.dumps(to_plain(document), allow_nan=False) + "\n").encode())


def load_plan(path: PathLike) -> Plan:
    """Read a plan file. This does not certify it. Keys that other programs added are skipped."""
    document = read_document(path)
    if isinstance(document, Mapping) and "robots" in document and "segments" not in document:
        raise InputError(str(path), "is a team's plan: use `load_team_plan`, or give `--robot`")
    if not isinstance(document, Mapping) or document.get("format") not in (FORMAT, str(FORMAT)):
        raise InputError(str(path), f'is not a plan file: expected "format": {FORMAT}')
    readers: dict[str, schema.Reader[Any]] = {
        "status": schema.one_of(get_args(Status)),
        "message": schema.text,
        "segments": _read_trajectory,
        "robustness": read_robustness,
        "cost": finite,
        "recovery": finite,
        "iterations": lambda value, field: int(finite(value, field)),
        "timing": schema.mapping_of(finite),
        "visits": schema.list_of(_read_visit),
        "corridor": schema.list_of(read_shape, MAX_SHAPES),
        "conflicts": schema.list_of(_read_conflict),
        "warnings": schema.list_of(schema.text),
    }
    parts = schema.record(document, "", readers, ["status"], extensible=True)
    trajectory, robustness = parts.pop("segments", None), parts.pop("robustness", {})
    if (trajectory is not None) != (parts["status"] == "success"):
        raise InputError("segments", "a plan has segments exactly if its status is success")
    return Plan(trajectory=trajectory, **robustness, **parts)


def _read_trajectory(value: Any, field: str) -> Trajectory | None:
    trajectory = read_segments(value, field)
    for index, duration in enumerate([] if trajectory is None else trajectory.durations):
        finite(duration, f"{field}[{index}].duration")
    return trajectory


def read_robustness(value: Any, field: str) -> dict[str, float]:
    claims = schema.record(value, field, {"spatial": finite, "temporal": finite})
    return {f"{kind}_robustness": claim for kind, claim in claims.items()}


def _read_visit(value: Any, field: str) -> Visit:
    readers: dict[str, Any] = {"region": schema.text, "enter": finite, "leave": finite}
    return Visit(**{"leave": math.inf, **schema.record(value, field, readers, ["region", "enter"])})


def _read_conflict(value: Any, field: str) -> Conflict:
    readers: dict[str, Any] = {
        "parts": schema.list_of(schema.text),
        "cause": schema.text,
        "remedy": schema.text,
        "cover_only": schema.flag,
    }
    return Conflict(**{"parts": (), **schema.record(value, field, readers, ["cause"])})
