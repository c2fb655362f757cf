"""Scenario files with `robots`, and their plan files: format 2."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from stl_admm_planner.errors import InputError
from stl_admm_planner.io import schema
from stl_admm_planner.io.files import PathLike, read_document, write_file
from stl_admm_planner.io.plan_file import read_robustness
from stl_admm_planner.io.scenario_file import read_limits, scenario_from_mapping
from stl_admm_planner.io.segments import plain_segments, read_segments
from stl_admm_planner.result import Status
from stl_admm_planner.runtime.size_limits import MAX_ROBOTS
from stl_admm_planner.team import Minimise, Team, TeamPlan

FORMAT = 2
_OWN: dict[str, schema.Reader[Any]] = {
    **dict.fromkeys(("start", "start_velocity", "start_acceleration", "goal"), schema.vector),
    "task": schema.text,
    "radius": schema.number,
    "limits": read_limits,
    "flown": read_segments,
    "recover": schema.flag,
    "start_time": schema.number,
    "failed": schema.flag,
}
_TEAM_KEYS = ("start_time", "failed")  # a robot's keys that are no part of its own scenario
_SHARED: dict[str, schema.Reader[Any]] = {
    "robots": schema.mapping_of(lambda v, f: schema.record(v, f, _OWN, ["start"]), MAX_ROBOTS),
    "task": schema.text,
    "downwash": schema.number,
    "minimise": schema.one_of(get_args(Minimise)),
}


def has_robots(document: Any) -> bool:
    return isinstance(document, Mapping) and "robots" in document


def load_team(path: PathLike) -> Team:
    """Read a scenario file that has `robots`."""
    return team_from_mapping(read_document(path), Path(path).parent)


def team_from_mapping(document: Any, folder: Path) -> Team:
    if not has_robots(document):
        raise InputError("robots", "is missing")
    fields = schema.record(
        {k: v for k, v in document.items() if k in _SHARED}, "", _SHARED, ["robots"]
    )
    if not (robots := fields.pop("robots")):
        raise InputError("robots", "has none")
    for key in ("start", "start_velocity", "start_acceleration", "goal", "flown", *_TEAM_KEYS):
        if key in document:
            raise InputError(key, "belongs to each of `robots`, in a team")
    shared = {key: value for key, value in document.items() if key not in _SHARED}
    start = next(iter(robots.values()))["start"]
    world = scenario_from_mapping({**shared, "task": "true", "start": start}, folder)
    times = {name: own.pop("start_time") for name, own in robots.items() if "start_time" in own}
    failed = tuple(name for name, own in robots.items() if own.pop("failed", False))
    missions = {name: dataclasses.replace(world, **own) for name, own in robots.items()}
    return Team(robots=missions, start_times=times, failed=failed, **fields)


def save_team_plan(plan: TeamPlan, path: PathLike) -> None:
    """Write a team's plan file, whole or not at all."""
    document = {
        "format": FORMAT,
        "status": plan.status,
        "message": plan.message,
        "robots": {
            name: {"segments": plain_segments(curve), "recovery": plan.recoveries.get(name, 0.0)}
            for name, curve in plan.trajectories.items()
        },
        "robustness": {"spatial": plan.spatial_robustness, "temporal": plan.temporal_robustness},
        "timing": plan.timing,
    }
    write_file(path, (json.dumps(document, allow_nan=False) + "\n").encode())


def load_team_plan(path: PathLike) -> TeamPlan:
    """Read a team's plan file. This does not certify it."""
    document = read_document(path)
    if not isinstance(document, Mapping) or document.get("format") not in (FORMAT, str(FORMAT)):
        raise InputError(str(path), f'is not a team\'s plan file: expected "format": {FORMAT}')

    def robot(value: Any, field: str) -> dict[str, Any]:
        readers: dict[str, Any] = {"segments": read_segments, "recovery": schema.finite}
        found = schema.record(value, field, readers, ["segments"], extensible=True)
        if found["segments"] is None:
            raise InputError(f"{field}.segments", "is empty")
        return found

    readers: dict[str, schema.Reader[Any]] = {
        "status": schema.one_of(get_args(Status)),
        "message": schema.text,
        "robots": schema.mapping_of(robot, MAX_ROBOTS),
        "robustness": read_robustness,
        "timing": schema.mapping_of(schema.finite),
    }
    parts = schema.record(document, "", readers, ["status"], extensible=True)
    robots, robustness = parts.pop("robots", {}), parts.pop("robustness", {})
    if bool(robots) != (parts["status"] == "success"):
        raise InputError("robots", "a plan has robots exactly if its status is success")
    return TeamPlan(
        trajectories={name: each["segments"] for name, each in robots.items()},
        recoveries={
            name: each["recovery"] for name, each in robots.items() if each.get("recovery")
        },
        **robustness,
        **parts,
    )
