"""The panels of a picture that run along time."""

from collections.abc import Sequence
from itertools import cycle
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.viz.rates import Series
from stl_admm_planner.viz.scene import Scene, least_gaps
from stl_admm_planner.viz.style import FLOWN, KEEP_OUT, SERIES, TARGET, WALL, robot_colour
from stl_admm_planner.viz.timeline import Row

_MOST_NAMES = 25  # that fit beside the timeline
_MOST_IN_KEY = 12  # robots
_SAMPLES = 1000


def draw_rate(axes: Axes, label: str, times: Floats, curves: Sequence[Series]) -> None:
    for index, (curve, colour) in enumerate(zip(curves, cycle(SERIES))):
        layer = 2 + 1 / (1 + index)  # a bound's curve may repeat an earlier one
        axes.plot(times, curve.values, color=colour, lw=1.1, label=curve.name, zorder=layer)
        if curve.limit is not None:
            shared = all(other.limit == curve.limit for other in curves)
            axes.axhline(curve.limit, color=WALL if shared else colour, ls="--", lw=0.9)
    top = max(max(curve.values.max(), curve.limit or 0) for curve in curves) or 1.0
    key_rows = ceil(len(curves) / 3) if len(curves) > 1 else 0
    axes.set(ylabel=label, ylim=(0, top * (1.12 + 0.18 * key_rows)))
    if len(curves) > 1:
        axes.legend(loc="upper right", ncol=3, frameon=False, fontsize=8, borderaxespad=0.1)


def draw_team_charts(speeds: Axes, gaps: Axes, scene: Scene) -> None:
    times = np.linspace(0, scene.duration, _SAMPLES)
    for name, colour, mission, curve, _ in scene.robots:
        if curve:
            speed = np.linalg.norm(curve(times, 1), axis=1)
            speeds.plot(times, speed, color=colour, lw=1.1, label=name)
        if isinstance(limit := mission.limits.velocity, int | float):
            speeds.axhline(limit, color=WALL, ls="--", lw=0.9)
    if len(scene.robots) <= _MOST_IN_KEY:
        speeds.legend(
            ncol=6, frameon=False, fontsize=8, loc="lower center", bbox_to_anchor=(0.5, 1)
        )
    least = least_gaps(scene, times)
    gaps.plot(times, least, color=WALL)
    speeds.set(ylabel="speed (m/s)", ylim=0)
    gaps.set(ylabel="least gap between\nrobots (m)", ylim=min(least.min(), 0))


def draw_timeline(axes: Axes, rows: Sequence[Row], end: float) -> None:
    step = ceil(len(rows) / _MOST_NAMES) or 1
    for level, row in enumerate(rows):
        for spans, height, face, edge, width, hatch in (
            (row.windows, 0.76, to_rgba(TARGET, 0.25), to_rgba(TARGET, 0.6), 1 / step**2, None),
            (row.bans, 0.76, to_rgba("#fdebd3"), to_rgba(KEEP_OUT), 1 / step, "////"),
            (
                [] if row.visitors else row.stays,
                0.36,
                to_rgba(FLOWN),
                to_rgba(FLOWN),
                min(step, 2),
                None,
            ),
        ):
            bars = [(first, last - first) for first, last in spans]
            band = level - height / 2, height
            axes.broken_barh(bars, band, fc=face, ec=edge, lw=width, hatch=hatch)
        visitors = sorted(set(row.visitors))  # they share the height of the row
        for robot, (first, last) in zip(row.visitors, row.stays, strict=False):
            height = 0.6 / max(len(visitors), 1.7)
            band = level + (visitors.index(robot) - len(visitors) / 2) * height, height
            axes.broken_barh([(first, last - first)], band, color=robot_colour(robot), lw=0.8)
    names = [row.name for row in rows[::step]]
    size = min(9.0, 170 / max(len(names), 1))
    axes.set_yticks(range(0, len(rows), step), names, parse_math=False, fontsize=size)
    axes.set(xlabel="time (s)", xlim=(0, 1.005 * end), ylim=(max(len(rows), 1) - 0.5, -0.5))
