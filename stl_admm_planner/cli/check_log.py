"""`stl-admm check` on a flight log: whether the flight met the task, and hit nothing."""

import dataclasses
import math
from argparse import Namespace
from pathlib import Path

import numpy as np

from stl_admm_planner.certificate.clearance import clearance_faults
from stl_admm_planner.cli.console import NO_PLAN, PLANNED, say
from stl_admm_planner.errors import InputError
from stl_admm_planner.execution.monitor import PartStatus, TaskMonitor
from stl_admm_planner.execution.traffic import Traffic
from stl_admm_planner.geometry.sets import TOLERANCE
from stl_admm_planner.geometry.sweep import curve_of
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.io import bag_storage
from stl_admm_planner.io.bag_log import load_bag_log
from stl_admm_planner.io.csv_log import load_csv_log
from stl_admm_planner.io.scenario_file import load_scenario
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.validation import validate

_BAG_FLAGS = ("topic", "frame")


def is_log(request: Namespace) -> bool:
    """Whether the file is a flight log. Flags that don't apply to it are refused."""
    path = Path(request.file)
    if _is_bag(path):
        return True
    is_table = path.suffix.lower() in (".csv", ".tsv")
    for flag in _BAG_FLAGS if is_table else (*_BAG_FLAGS, "radius", "skip", "flight"):
        if getattr(request, flag) is not None:
            kind = "a ROS 2 bag" if flag in _BAG_FLAGS else "a flight log (.csv, or a ROS 2 bag)"
            raise InputError(f"--{flag}", f"is only for {kind}, which {path} is not")
    return is_table


def check_log(request: Namespace) -> int:
    for flag in ("radius", "skip"):
        if not 0 <= (value := getattr(request, flag) or 0.0) < math.inf:
            raise InputError(f"--{flag}", f"must be finite and not negative, but is {value:g}")
    scenario = load_scenario(request.scenario)
    validate(scenario)
    if _is_bag(Path(request.file)):
        log = load_bag_log(request.file, request.topic, request.frame or "map")
    else:
        log = load_csv_log(request.file)
    track = log.track(scenario.dimension, request.skip or 0.0)
    is_whole = not log.is_torn if request.flight is None else request.flight == "whole"
    say(
        f"{log.name}: {'a whole' if is_whole else 'an unfinished'} flight of {track.duration:.5g} s"
    )
    for name, place, time in (("starts", scenario.start, 0), ("ends", scenario.goal, math.inf)):
        if place is not None:
            distance = np.linalg.norm(track(time) - place)
            say(f"  {name} {distance:.3f} m from the {'goal' if time else 'start'}")
    if request.radius is not None:
        scenario = dataclasses.replace(scenario, radius=request.radius)
    return _judge(scenario, track, is_whole)


def _judge(scenario: Scenario, track: Trajectory, is_whole: bool) -> int:
    monitor = TaskMonitor(scenario)
    verdict = monitor.verdict(track) if is_whole else None
    parts = monitor.status(track) if verdict is None else verdict.parts
    for part in parts:
        say(f"  {part.state:<9}{part.text}{_time_left(part)}")
    collisions = list(clearance_faults(scenario, curve_of(track.control_points, track.knot_times)))
    traffic = Traffic(scenario.moving_obstacles)
    if (hit := traffic.first_hit(track, 0.0, scenario.radius - TOLERANCE, is_whole)) < math.inf:
        collisions.append(f"comes within {scenario.radius:g} m of a moving obstacle at {hit:.4g} s")
    for collision in collisions:
        say(f"  collision: {collision}")
    states, horizon = {part.state for part in parts}, scenario.horizon or math.inf
    faults = ["the task is violated"] if "violated" in states else []
    if not faults and track.duration > horizon and not monitor.is_met(track.before(horizon)):
        faults.append(f"the task was not met by the horizon of {horizon:g} s")
    if collisions:
        faults.append(f"a body of radius {scenario.radius:g} m collides")
    clear = f"no collision at a radius of {scenario.radius:g} m"
    if faults:
        say(f"failed: {', and '.join(faults)}")
    elif "pending" in states:
        say(f"pending: nothing is violated so far, and {clear}")
    elif verdict is None:
        say(f"met: whatever follows, and so far {clear}")
    else:
        margins = f"{verdict.spatial:.4g} m and {verdict.temporal:.4g} s"
        say(f"met: robust by {margins}, and {clear}")
    return NO_PLAN if faults or "pending" in states else PLANNED


def _time_left(part: PartStatus) -> str:
    is_running = part.state == "pending" and part.time_left < math.inf
    return f"  ({part.time_left:.1f} s left)" if is_running else ""


def _is_bag(path: Path) -> bool:
    return (
        path.is_dir()
        or path.name == bag_storage.METADATA
        or path.name.endswith(bag_storage.SUFFIXES)
    )
