"""Scenarios, to and from the action's goal."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

from std_msgs.msg import Header

from stl_admm_planner import msg
from stl_admm_planner.action import PlanMission
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.shapes import LARGEST, Shape
from stl_admm_planner.geometry.worlds import GridMap, Map, dimension_of
from stl_admm_planner.options import Options
from stl_admm_planner.ros.continuing import read_track
from stl_admm_planner.ros.frames import Frames
from stl_admm_planner.ros.geometry import (
    floats,
    shape_from_message,
    shape_to_message,
    thing_from_message,
    trajectory_to_message,
)
from stl_admm_planner.ros.limits import limits_from_message, limits_to_message
from stl_admm_planner.ros.maps import (
    MapMemory,
    grid_from_message,
    grid_to_message,
    voxels_from_message,
)
from stl_admm_planner.ros.options import options_to_message, read_choice
from stl_admm_planner.ros.refusals import GoalError, check_frame
from stl_admm_planner.ros.regions import regions_for
from stl_admm_planner.scenario import Limits, Margin, Robustness, Scenario

Goal: TypeAlias = PlanMission.Goal
Thing = TypeVar("Thing")

_MODES: dict[Robustness, int] = {
    "none": Goal.ROBUSTNESS_NONE,
    "spatial": Goal.ROBUSTNESS_SPATIAL,
    "temporal": Goal.ROBUSTNESS_TEMPORAL,
}


class State(NamedTuple):
    """The robot's motion in the node's frame, with three coordinates."""

    position: tuple[float, ...]
    velocity: tuple[float, ...]


def shared_fields(a: Any, b: Any) -> set[str]:
    """Of two types of message."""
    return set(a.get_fields_and_field_types()) & set(b.get_fields_and_field_types())


def goal_from_scenario(scenario: Scenario, options: Options | None = None) -> Goal:
    """The goal that plans a scenario, in the node's frame. No options means the node's.

    Of maps, a goal carries only a grid. Give any other as `free`, from its cover.
    """
    workspace, world = scenario.workspace, scenario.map
    if not (world is None or isinstance(world, GridMap)):
        raise InputError(world.name, "does not fit in a goal; give its cover's regions as `free`")
    goal = Goal(
        task=scenario.task,
        regions=[
            msg.Region(name=name, shape=shape_to_message(shape))
            for name, shape in {**scenario.regions, **scenario.moving_regions}.items()
        ],
        map=msg.Map(
            workspace=msg.Shape() if workspace is None else shape_to_message(workspace),
            obstacles=[
                shape_to_message(shape)
                for shape in (*scenario.obstacles, *scenario.moving_obstacles)
            ],
            free=[shape_to_message(shape) for shape in scenario.free],
        ),
        start=floats(scenario.start),
        start_velocity=floats(scenario.start_velocity),
        start_acceleration=floats(scenario.start_acceleration),
        goal=floats(scenario.goal),
        horizon=float(scenario.horizon or 0),
        radius=float(scenario.radius),
        limits=limits_to_message(scenario.limits),
        margin=msg.Margin(**{kind: float(least) for kind, least in vars(scenario.margin).items()}),
        recover=bool(scenario.recover),
        robustness=_MODES[scenario.robustness],
        options=msg.Options() if options is None else options_to_message(options),
    )
    if world is not None:
        goal.map.grid = grid_to_message(world)
    if scenario.flown is not None:
        goal.flown = trajectory_to_message(scenario.flown, Header())
    if options is not None and options.warm_start is not None:
        goal.warm_start = trajectory_to_message(options.warm_start, Header())
    return goal


def scenario_from_goal(
    goal: Goal,
    frame_id: str,
    *,
    own_map: Callable[[], Map | None] = lambda: None,
    odometry: Callable[[], State] | None = None,
    memory: MapMemory | None = None,
    free_threshold: int = 0,
    frames: Frames | None = None,
    known_regions: Mapping[str, Shape] | None = None,
    check: Callable[[], None] = lambda: None,
) -> Scenario:
    """Read a goal for a node that works in `frame_id`. Raises InputError.

    `own_map` gives the node's map, and `memory` holds the last one that came in a goal.
    `odometry` gives the robot's state. `check` is called often, and may raise.
    `frames` places a grid or a cloud; `goal_in_frame` must have moved all else.
    A region in the goal hides the one of its name in `known_regions`.
    """
    _check_usable(goal, frame_id)
    has_workspace = goal.map.workspace != msg.Shape()
    world = _carried_map(goal.map, frame_id, frames, free_threshold, check)
    check()
    if world is not None and memory is not None:
        world = memory.recall(world)
    if field_replacing_node_map(goal.map) is None:
        world = own_map()
        if world is None:
            cause = "the goal relies on the node's own, and the node has no map"
            raise GoalError("map", cause, PlanMission.Result.NO_MAP)
    regions: dict[str, Shape | Moving] = {}
    for region in goal.regions:
        check()
        if region.name in regions:
            raise InputError("regions", f"the name '{region.name}' is repeated")
        regions[region.name] = thing_from_message(region.shape, f"regions.{region.name}")
    regions = {**regions_for(goal.task, known_regions or {}), **regions}
    obstacles = _shapes(goal.map.obstacles, "obstacles", thing_from_message, check)
    shared = Scenario(
        map=world,
        task=goal.task,
        start=(),
        regions={name: each for name, each in regions.items() if not isinstance(each, Moving)},
        moving_regions={name: each for name, each in regions.items() if isinstance(each, Moving)},
        workspace=shape_from_message(goal.map.workspace, "workspace") if has_workspace else None,
        obstacles=tuple(each for each in obstacles if not isinstance(each, Moving)),
        moving_obstacles=tuple(each for each in obstacles if isinstance(each, Moving)),
        free=_shapes(goal.map.free, "free", shape_from_message, check),
        horizon=goal.horizon or None,
        margin=Margin(spatial=goal.margin.spatial, temporal=goal.margin.temporal),
        robustness=read_choice("robustness", goal.robustness, _MODES),
    )
    scenario = with_robot(shared, goal, check)
    if goal.start_from_odometry:
        if odometry is None:
            raise GoalError("start_from_odometry", "there is none", PlanMission.Result.NO_ODOMETRY)
        position, velocity = (each[: _dimension(scenario)] for each in odometry())
        scenario = dataclasses.replace(scenario, start=position, start_velocity=velocity)
    return scenario


def with_robot(world: Scenario, goal: Goal, check: Callable[[], None] = lambda: None) -> Scenario:
    """The goal's robot in a world, whose radius and limits stand in for those that are unset."""
    if not abs(goal.start_height) <= LARGEST:
        raise InputError("start_height", f"is not finite, or is past {LARGEST:g}")
    if goal.start_height and len(goal.start) == 3:
        raise InputError("start_height", "must be 0 when start has three coordinates")
    # On a grid, a third coordinate is the height to fly at.
    has_height = isinstance(world.map, GridMap) and len(goal.start) == 3
    given = vars(limits_from_message(goal.limits)).items()
    limits = {name: limit for name, limit in given if limit is not None}
    return dataclasses.replace(
        world,
        start=tuple(goal.start[:2] if has_height else goal.start),
        start_velocity=tuple(goal.start_velocity) or None,
        start_acceleration=tuple(goal.start_acceleration) or None,
        goal=tuple(goal.goal) or None,
        radius=goal.radius or world.radius,
        limits=Limits(**vars(world.limits) | limits),
        recover=goal.recover,
        flown=read_track(goal.flown, "flown", _dimension(world), check),
    )


def field_replacing_node_map(message: msg.Map) -> str | None:
    """The field that a goal's free space comes from, or None if it comes from the node's map."""
    given = {
        "grid": _has_grid(message),
        "cloud": _has_cloud(message),
        "free": message.free,
        "workspace": message.workspace != msg.Shape(),
    }
    return None if message.use_node_map else next(filter(given.get, given), None)


def _has_grid(message: msg.Map) -> bool:
    """A size without data is a broken map, which must not pass for no map."""
    info = message.grid.info
    return bool(message.grid.data or info.width or info.height or info.resolution)


def _has_cloud(message: msg.Map) -> bool:
    cloud = message.cloud
    return bool(cloud.data or cloud.width or cloud.height or cloud.fields)


def _carried_map(
    message: msg.Map,
    frame_id: str,
    frames: Frames | None,
    free_threshold: int,
    check: Callable[[], None],
) -> Map | None:
    grid, cloud = message.grid, message.cloud
    has_grid, has_cloud = _has_grid(message), _has_cloud(message)
    if has_grid + has_cloud + message.use_node_map > 1:
        raise InputError("map", "set only one of grid, cloud and use_node_map")
    if message.resolution and not has_cloud:
        raise InputError("map.resolution", "is for a cloud in the goal, and there is none")
    if message.unknown_is_free and not (has_grid or has_cloud):
        raise InputError("map.unknown_is_free", "is for a map in the goal, and there is none")

    def place(field: str, header: Header) -> Frame:
        if frames is not None:
            return frames.lookup(frame_id, header.frame_id, field)
        check_frame(field, header.frame_id, frame_id)
        return Frame()

    if has_grid:
        return grid_from_message(
            grid,
            "map.grid",
            free_threshold=free_threshold,
            unknown_is_free=message.unknown_is_free,
            frame=place("map.grid", grid.header),
        )
    if has_cloud:
        frame = place("map.cloud", cloud.header)
        return voxels_from_message(cloud, "map.cloud", message.resolution, check, frame)
    return None


def _check_usable(goal: Goal, frame_id: str) -> None:
    check_frame("header.frame_id", goal.header.frame_id, frame_id)
    for field in ("flown", "warm_start"):
        check_frame(field, getattr(goal, field).header.frame_id, frame_id)
    for field in ("start", "start_velocity", "start_height"):
        if goal.start_from_odometry and getattr(goal, field):
            raise InputError(field, "comes from odometry; leave it or start_from_odometry unset")


def _dimension(scenario: Scenario) -> int:
    """That of the free space, for a scenario that has no start yet."""
    if scenario.map is not None:
        return dimension_of(scenario.map)
    return next(shape.dimension for shape in (*scenario.free, scenario.workspace) if shape)


def _shapes(
    messages: Sequence[msg.Shape],
    field: str,
    read: Callable[[msg.Shape, str], Thing],
    check: Callable[[], None],
) -> tuple[Thing, ...]:
    shapes = []
    for index, message in enumerate(messages):
        check()
        shapes.append(read(message, f"{field}[{index}]"))
    return tuple(shapes)
