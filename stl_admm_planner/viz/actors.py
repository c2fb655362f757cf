"""Draws the robots, and the shapes that move: their ways, and where they are at one time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Ellipse, Polygon

from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.viz.hulls import hull_points, outline
from stl_admm_planner.viz.map_plot import HALO
from stl_admm_planner.viz.rates import sample_times
from stl_admm_planner.viz.scene import Robot, Scene
from stl_admm_planner.viz.style import FLOWN, ROLES, WALL

_MOST_NAMED = 20  # robots


class Mover(NamedTuple):
    name: str  # empty for an obstacle
    moving: Moving
    border: Floats  # in the view, at an offset of zero
    face: str
    edge: str


def movers_of(scene: Scene, view: list[int]) -> list[Mover]:
    world, colours = scene.world, {row.name: ROLES[row.role] for row in scene.rows}
    named = [*(("", each) for each in world.moving_obstacles), *world.moving_regions.items()]
    return [
        Mover(name, m, outline(hull_points(m.shape)[:, view]), *colours.get(name, (WALL, WALL)))
        for name, m in named
    ]


def draw_ways(axes: Axes, view: list[int], scene: Scene, opacity: float = 1.0) -> None:
    """What holds for all times: the paths, the tracks that were flown, and the goals."""
    for mover in movers_of(scene, view):
        way = mover.border.mean(axis=0) + mover.moving.motion[:, 1:][:, view]
        axes.plot(*way.T, color=mover.edge, ls=":", lw=1, zorder=2.3)
    for name, colour, mission, curve, flown in scene.robots:
        if curve:
            points = curve(sample_times(curve))[:, view]
            axes.plot(*points.T, color=colour, lw=1.6, alpha=opacity, zorder=3)
        if flown:
            points = flown(sample_times(flown))[:, view]
            axes.plot(*points.T, color=FLOWN, lw=0.7, dashes=(4, 3), zorder=3.1)
        if name and mission.goal is not None:
            axes.plot(*np.array(mission.goal)[view], "x", color=colour, mew=1.5, zorder=3.2)


def draw_mover(axes: Axes, view: list[int], mover: Mover, time: float) -> Iterator[Artist]:
    border = mover.border + mover.moving.offset(time)[view]
    face = to_rgba(mover.face, 0.35 if mover.name else 0.6)
    yield axes.add_patch(Polygon(border, fc=face, ec=mover.edge, lw=1, zorder=2.3))
    if mover.name:
        yield _label(axes, mover.name, (border[:, 0].mean(), border[:, 1].max()), FLOWN)


def draw_body(
    axes: Axes, view: list[int], scene: Scene, robot: Robot, time: float
) -> Iterator[Artist]:
    """From the side it is as tall as the downwash makes it, so two bodies never overlap."""
    x, y = robot.at(np.array([time]))[0, view]
    width = 2 * robot.mission.radius
    height = width * (scene.downwash if view[1] == 2 else 1)
    face = to_rgba(robot.colour, 0.3)
    yield axes.add_patch(Ellipse((x, y), width, height, fc=face, ec=robot.colour, zorder=3.3))
    yield from axes.plot(x, y, "o", color=robot.colour, ms=4 if robot.name else 6, zorder=3.3)
    if robot.name and len(scene.robots) <= _MOST_NAMED:
        yield _label(axes, robot.name, (x, y + height / 2), robot.colour)


def draw_still(axes: Axes, view: list[int], scene: Scene) -> None:
    """Everything at time 0. What moves is also outlined where it is met, or at the plan's end."""
    draw_ways(axes, view, scene)
    met = {row.name: [sum(stay) / 2 for stay in row.stays] for row in scene.rows}
    for mover in movers_of(scene, view):
        list(draw_mover(axes, view, mover, 0.0))
        for time in met.get(mover.name) or [scene.duration or scene.last_move]:
            later = mover.border + mover.moving.offset(time)[view]
            axes.add_patch(Polygon(later, fill=False, ec=mover.edge, lw=0.9, ls="--", zorder=2.3))
    for robot in scene.robots:
        list(draw_body(axes, view, scene, robot, 0.0))
        if robot.name and robot.curve:
            axes.plot(*robot.curve(scene.duration)[view], "s", color=robot.colour, ms=5, zorder=3.2)


def _label(axes: Axes, text: str, top: tuple[float, float], colour: str) -> Artist:
    return axes.annotate(
        text, top, (0, 3), textcoords="offset points", ha="center", va="bottom", color=colour,
        fontsize=9, parse_math=False, path_effects=HALO, in_layout=False, zorder=4,
    )  # fmt: skip
