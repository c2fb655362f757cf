"""The library's entry points."""

import os
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from stl_admm_planner.certificate import Certificate, verdict
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.io.scenario_file import load_scenario, scenario_from_mapping
from stl_admm_planner.options import Options
from stl_admm_planner.planner import plan_scenario
from stl_admm_planner.result import Plan, Progress
from stl_admm_planner.scenario import Robustness, Scenario
from stl_admm_planner.validation import validate


def plan(
    scenario: Scenario | Mapping[str, Any] | str | os.PathLike[str],
    options: Options = Options(),
    *,
    robustness: Robustness | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    """Plan a mission, as `stl-admm plan` does.

    Args:
        scenario: A Scenario, a scenario file, or a mapping with that file's keys.
        options: The solver's options.
        robustness: Which robustness to maximise, in place of the scenario's choice.
        progress: Called from the planning thread, with reports on the way.
        cancel: Set it from another thread to end planning with the status "cancelled".

    Returns:
        A plan. It has a trajectory, certified in continuous time, if its status is "success".

    Raises:
        InputError: The scenario or the options are malformed.
    """
    if isinstance(scenario, Mapping):
        scenario = scenario_from_mapping(scenario)
    elif isinstance(scenario, str | os.PathLike):
        scenario = load_scenario(scenario)
    elif not isinstance(scenario, Scenario):
        kinds = "a Scenario, a file name or a mapping"
        raise InputError("scenario", f"must be {kinds}, not {type(scenario).__name__}")
    if robustness is not None:
        scenario = replace(scenario, robustness=robustness)
    return plan_scenario(scenario, options, progress=progress, cancel=cancel)


def certify(scenario: Scenario, trajectory: Trajectory) -> Certificate:
    """Check any trajectory against a scenario, in continuous time, and measure its robustness.

    Raises:
        InputError: The scenario is malformed. A check against it would mean nothing.
    """
    if not isinstance(trajectory, Trajectory):
        raise InputError("trajectory", f"must be a Trajectory, not {type(trajectory).__name__}")
    return verdict.certify(scenario, trajectory, validate(scenario))
