"""What RViz shows of a mission and its plan. A 2-D mission is drawn as thin slabs."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from geometry_msgs.msg import Point, Vector3
from matplotlib.colors import to_rgb
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.sets import padded
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Shape
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.result import Plan
from stl_admm_planner.ros.geometry import points_to_messages
from stl_admm_planner.ros.surfaces import shape_triangles
from stl_admm_planner.ros.wire import MAX_SAMPLES, Drawing, lifted, markers_bytes
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario, region_names, scenario_bounds
from stl_admm_planner.stl.normal_form import leaves
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.syntax import And, Formula
from stl_admm_planner.team import Team
from stl_admm_planner.teams.language import alone, parse_team_task
from stl_admm_planner.viz.hulls import hull_points
from stl_admm_planner.viz.planes import Plane, planes_of
from stl_admm_planner.viz.style import robot_colour
from stl_admm_planner.viz.timeline import Role, timeline

_CORRIDOR = ColorRGBA(r=0.16, g=0.44, b=0.86, a=0.15)
_LABEL = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)
_PATH = ColorRGBA(r=0.9, g=0.1, b=0.1, a=1.0)
_DRAFT = ColorRGBA(r=1.0, g=0.6, b=0.6, a=1.0)
_MOVING = ColorRGBA(r=0.55, g=0.57, b=0.62, a=0.8)
_PLANE = ColorRGBA(r=0.65, g=0.55, b=0.95, a=1.0)
_ROLES: dict[Role, tuple[ColorRGBA, str]] = {
    "target": (ColorRGBA(r=0.18, g=0.7, b=0.36, a=0.6), "{}"),
    "keep-out": (ColorRGBA(r=1.0, g=0.55, b=0.0, a=0.6), "{} (keep out)"),
    "both": (ColorRGBA(r=0.65, g=0.35, b=0.85, a=0.6), "{} (keep out at times)"),
    "other": (ColorRGBA(r=0.6, g=0.6, b=0.6, a=0.3), "{}"),
}
_SAMPLES = 16  # of each segment


class MissionMarkers:
    """Serialised marker arrays for a valid scenario. Each replaces all earlier markers."""

    def __init__(
        self,
        scenario: Scenario,
        frame_id: str,
        height: float,
        check: Callable[[], None] = lambda: None,
        roles: Mapping[str, Role] | None = None,
    ) -> None:
        self._frame_id, self._height = frame_id, height
        self._line = line = line_width(scenario_bounds(scenario))
        if roles is None:
            roles = _roles_in(_task_of(scenario)) | {r.name: r.role for r in timeline(scenario)[0]}
        groups = "regions", "labels", "inequalities", "moving", "ways"
        self._mission: dict[str, list[Drawing]] = {name: [] for name in groups}
        for name, shape in scenario.regions.items():
            check()
            color, label = _ROLES[roles.get(name, "other")]
            # Slabs differ in thickness, or their faces would flicker through each other.
            self._mission["regions"].append(_solid(shape, color, height, line / 2))
            self._mission["labels"].append(_label(label.format(name), shape, height, 6 * line))
        for name, region in scenario.moving_regions.items():
            check()
            color, label = _ROLES[roles.get(name, "other")]
            self._draw_moving(region, color, scenario.elapsed, label.format(name))
        for obstacle in scenario.moving_obstacles:
            check()
            self._draw_moving(obstacle, _MOVING, scenario.elapsed)
        for plane in planes_of(scenario):
            check()
            self._mission["inequalities"] += _boundary(plane, height, line)

    def unplanned(self) -> bytes:
        return scene(self._frame_id, self._mission)

    def draft(self, trajectory: Trajectory) -> bytes:
        return scene(self._frame_id, {**self._mission, "draft": [self._curve(trajectory, _DRAFT)]})

    def planned(self, plan: Plan) -> bytes:
        if plan.trajectory is None:
            return self.unplanned()
        corridor = [_solid(box, _CORRIDOR, self._height, self._line / 4) for box in plan.corridor]
        path = [self._curve(plan.trajectory, _PATH)]
        return scene(self._frame_id, {**self._mission, "corridor": corridor, "path": path})

    def _draw_moving(self, thing: Moving, color: ColorRGBA, since: float, text: str = "") -> None:
        """Its shape where it is as the plan starts, and the way of its middle from there."""
        offset, middle = thing.offset(since), np.mean(thing.shape.bounds(), axis=0)
        solid = _solid(thing.shape, color, self._height, self._line)
        labels = [_label(text, thing.shape, self._height, 6 * self._line)] if text else []
        for drawing in (solid, *labels):
            at = drawing.marker.pose.position
            at.x, at.y, at.z = (padded(offset) + np.array([at.x, at.y, at.z])).tolist()
        way = thing.path(since)
        way = Trajectory(way.control_points + middle, way.durations)
        self._mission["moving"].append(solid)
        self._mission["labels"] += labels
        self._mission["ways"].append(self._curve(way, color, samples=1))

    def _curve(
        self,
        trajectory: Trajectory,
        color: ColorRGBA,
        height: float | None = None,
        samples: int = _SAMPLES,
    ) -> Drawing:
        height = self._height if height is None else height
        knots = trajectory.knot_times
        places = np.linspace(0, len(knots) - 1, min(samples * len(knots), MAX_SAMPLES))
        points = trajectory(np.interp(places, np.arange(len(knots)), knots))
        marker = Marker(type=Marker.LINE_STRIP, scale=Vector3(x=self._line), color=color)
        # RViz rejects a marker with a NaN, which a solver that diverges can leave in a draft.
        return Drawing(marker, lifted(points[np.isfinite(points).all(axis=1)], height))


class TeamMarkers(MissionMarkers):
    """Each robot in its colour. They share the first one's world."""

    def __init__(
        self, team: Team, frame_id: str, heights: Mapping[str, float], check: Callable[[], None]
    ) -> None:
        name, first = next(iter(team.robots.items()))
        tasks = [alone(parse_team_task(team)), *map(_task_of, team.robots.values())]
        super().__init__(first, frame_id, heights[name], check, _roles_in(And(tuple(tasks))))
        self._heights, self._mission["robots"] = heights, []
        self._colors = {name: robot_rgba(index) for index, name in enumerate(team.robots)}
        for name, robot in team.robots.items():
            body = Ellipsoid(robot.start, max(robot.radius, self._line))
            text = f"{name} (failed)" if name in team.failed else name
            solid = _solid(body, self._colors[name], heights[name], self._line)
            self._mission["robots"].append(solid)
            self._mission["labels"].append(_label(text, body, heights[name], 6 * self._line))

    def flights(self, curves: Mapping[str, Trajectory]) -> bytes:
        colors, heights = self._colors, self._heights
        paths = [self._curve(curves[name], colors[name], heights[name]) for name in colors]
        return scene(self._frame_id, {**self._mission, "path": paths})


def robot_rgba(index: int) -> ColorRGBA:
    """As in a team's picture."""
    r, g, b = map(float, to_rgb(robot_colour(index)))
    return ColorRGBA(r=r, g=g, b=b, a=1.0)


def _task_of(scenario: Scenario) -> Formula:
    return parse(scenario.task, region_names(scenario), scenario.dimension)


def _roles_in(task: Formula) -> dict[str, Role]:
    """By whether a region is asked for or against, where there is no timeline to tell more."""
    roles: dict[str, Role] = {}
    for leaf, inside in leaves(task):
        role: Role = "target" if inside else "keep-out"
        roles[leaf.name] = role if roles.get(leaf.name, role) == role else "both"
    return roles


def known_region_markers(regions: Mapping[str, Shape], frame_id: str) -> bytes:
    """A node's named regions, which have no role until a task gives them one."""
    corners = [padded(corner) for shape in regions.values() for corner in shape.bounds()]
    line, color = line_width(np.array(corners)), _ROLES["other"][0]
    solids = [_solid(shape, color, 0.0, line / 3) for shape in regions.values()]
    labels = [_label(name, shape, 0.0, 6 * line) for name, shape in regions.items()]
    return scene(frame_id, {"regions": solids, "labels": labels})


def scene(frame_id: str, groups: Mapping[str, Sequence[Drawing]]) -> bytes:
    """A marker array that deletes all earlier markers, and has a namespace for each group."""
    header = Header(frame_id=frame_id)  # no stamp: use the latest transform
    drawings = [Drawing(Marker(header=header, ns="", action=Marker.DELETEALL))]
    for namespace, group in groups.items():
        for number, drawing in enumerate(group):
            drawing.marker.header, drawing.marker.ns, drawing.marker.id = header, namespace, number
            drawings.append(drawing)
    return markers_bytes(drawings)


def line_width(bounds: Floats) -> float:
    """In proportion to the world, so that a table top and a cave both read well."""
    return float(np.ptp(bounds, axis=0).max()) / 250


def surface(triangles: Floats, color: ColorRGBA, height: float = 0.0) -> Drawing:
    marker = Marker(type=Marker.TRIANGLE_LIST, scale=Vector3(x=1.0, y=1.0, z=1.0), color=color)
    marker.pose.position.z = float(height)
    return Drawing(marker, triangles.reshape(-1, 3))


def _solid(shape: Shape, color: ColorRGBA, height: float, thickness: float) -> Drawing:
    if not isinstance(shape, Box | Ellipsoid):
        return surface(shape_triangles(shape, thickness), color, height * (shape.dimension == 2))
    lower, upper = shape.bounds()
    round_type = Marker.SPHERE if shape.dimension == 3 else Marker.CYLINDER
    x, y, z = (side or thickness for side in padded(upper - lower).tolist())
    marker = Marker(
        type=Marker.CUBE if isinstance(shape, Box) else round_type,
        scale=Vector3(x=x, y=y, z=z),
        color=color,
    )
    marker.pose.position = _point((lower + upper) / 2, height)
    return Drawing(marker)


def _boundary(plane: Plane, height: float, line: float) -> list[Drawing]:
    """Its border, which hides nothing, with ticks and its text on the side where it holds."""
    corners, tick = plane.corners, 4 * line * plane.inward
    sides = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
    sides = sides if len(corners) > 2 else sides[:1]
    feet = np.concatenate([np.linspace(start, end, 9) for start, end in sides])
    strokes = np.concatenate([sides, np.stack([feet, feet + tick], axis=1)])
    marker = Marker(type=Marker.LINE_LIST, scale=Vector3(x=line / 2), color=_PLANE)
    place = lifted(sides[0].mean(axis=0, keepdims=True) + 3 * tick, height)
    border = Drawing(marker, lifted(strokes.reshape(-1, len(tick)), height))
    return [border, _text(plane.text, place, 6 * line)]


def _label(text: str, shape: Shape, height: float, size: float) -> Drawing:
    return _text(text, lifted(hull_points(shape), height), size)


def _text(text: str, points: Floats, size: float) -> Drawing:
    """Over the middle of some points."""
    marker = Marker(type=Marker.TEXT_VIEW_FACING, text=text, scale=Vector3(z=size), color=_LABEL)
    marker.pose.position = _point(points.mean(axis=0)[:2], points[:, 2].max() + size)
    return Drawing(marker)


def _point(position: Floats, height: float) -> Point:
    return points_to_messages(position[None], height)[0]
