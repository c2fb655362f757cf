"""Chooses a demo's mission, and writes what its nodes need to know of it."""

import dataclasses
import json
from pathlib import Path

import numpy as np

from stl_admm_planner.errors import InputError, PlannerError
from stl_admm_planner.generators.cave import cave_scenario
from stl_admm_planner.generators.maze import maze_scenario
from stl_admm_planner.geometry.worlds import Map
from stl_admm_planner.io.files import write_file
from stl_admm_planner.io.map_file import source_of
from stl_admm_planner.io.scenario_file import load_scenario, save_scenario
from stl_admm_planner.scenario import Robustness, Scenario, scenario_bounds
from stl_admm_planner.sim.explore import unknown_maze
from stl_admm_planner.validation import validate

_HEIGHT = 1.0  # metres at which a 2-D mission is flown
_RESULTS = (
    *("plan.json", "continued.yaml", "continued.json", "track.json"),
    *("flight.json", "flight.png", "flight.html"),
)
_MAZE_RADIUS = 0.2  # metres: the drone's body, and room for its tracking error


def choose_mission(
    world: str, size: int, seed: int, file: str, robustness: Robustness, *, loops: bool = False
) -> Scenario:
    """The scenario in `file`, or without one a generated "maze", "cave" or "explore"."""
    if file:
        scenario = load_scenario(file)
    elif world == "maze":
        scenario = dataclasses.replace(maze_scenario(size, seed, loops=loops), radius=_MAZE_RADIUS)
    elif world == "explore":
        scenario = unknown_maze(seed, size)[0]
    else:
        scenario = cave_scenario(seed)
    scenario = dataclasses.replace(scenario, robustness=robustness)
    validate(scenario)
    if scenario.flown is not None:
        raise InputError("flown", "a demo flies its mission from the beginning")
    is_sensed = scenario.dimension == 2 and scenario.map is None and not scenario.free
    if world == "explore" and not is_sensed:
        raise InputError("--scenario", "explore needs a 2-D world of a workspace and obstacles")
    return scenario


def config_folder() -> Path:
    """In a checkout, or under the prefix that pip or colcon installed to."""
    for prefix in Path(__file__).parents:
        for folder in (prefix / "config", prefix / "share" / "stl_admm_planner" / "config"):
            if (folder / "demo.yaml").is_file():
                return folder
    raise PlannerError("the package's config folder is not installed")


def write_mission(
    scenario: Scenario, folder: Path, *, close_corridor: bool = False, explore: int | None = None
) -> Path:
    """Write scenario.yaml and a ROS parameter file for the nodes. Returns the second.

    With `explore`, which seeds its sensors, the drone is not told of the obstacles.
    """
    folder = emptied(folder)
    file = folder / "scenario.yaml"
    save_scenario(scenario, file)
    nodes: dict[str, dict[str, object]] = {
        "drone": drone_parameters(scenario),
        "executive": {
            "scenario": str(file),
            "out": str(folder),
            "height": _HEIGHT,
            "close_corridor": close_corridor,
        },
    }
    if world := map_parameters(load_scenario(file).map):
        nodes["stl_admm_planner"] = nodes["stl_admm_executor"] = world
    if explore is not None:
        nodes["drone"] |= {"world": str(file), "seed": explore % 2**31}
        nodes["executive"]["explore"] = True
        nodes["stl_admm_planner"] = {"map_unknown": "free"}
        nodes["stl_admm_executor"] = {"map_unknown": "free", "publish_plans": False}
    return write_parameters(nodes, folder)


def emptied(folder: Path) -> Path:
    """The folder, made if need be, and without the results of another mission."""
    folder = folder.resolve()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in _RESULTS:
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(str(folder), f"cannot be written: {error.strerror}") from None
    return folder


def drone_parameters(scenario: Scenario) -> dict[str, object]:
    extent = float(np.ptp(scenario_bounds(scenario), axis=0).max())
    return {
        "start": [float(x) for x in (*scenario.start, _HEIGHT)[:3]],
        "marker_size": min(max(extent / 60, 0.4), 100.0),  # to be seen with the whole map
    }


def map_parameters(world: Map | None) -> dict[str, object]:
    """A goal never names a file, so the planner and the executor load the map as their own."""
    source = None if world is None else source_of(world)
    return {f"map_{key}": each for key, each in (source or {}).items()}


def write_parameters(nodes: dict[str, dict[str, object]], folder: Path) -> Path:
    document = {f"/**/{name}": {"ros__parameters": values} for name, values in nodes.items()}
    # JSON is YAML with every string quoted, so ROS cannot take the axis "y" for a boolean.
    text = json.dumps(document, indent=2, ensure_ascii=False) + "\n"
    write_file(folder / "parameters.yaml", text.encode())
    return folder / "parameters.yaml"
