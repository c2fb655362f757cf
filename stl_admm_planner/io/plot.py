"""Pictures of a cover, and of a plan: its path, its rates, and its stays in the regions."""

import warnings
from collections.abc import Sequence
from io import BytesIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from stl_admm_planner.arrays import Floats
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.worlds import GridMap, RegionMap
from stl_admm_planner.io.files import PathLike, write_file
from stl_admm_planner.io.hulls import hull_points, outline
from stl_admm_planner.io.map_fit import scenario_bounds
from stl_admm_planner.io.map_plot import WALL, draw_world
from stl_admm_planner.result import Plan
from stl_admm_planner.scenario import Limit, Scenario

_SAMPLES = 2000
_CORRIDOR, _PATH, _REGION = "#2a6fdb", "#d62728", "#2e9e5b"


def save_plot(scenario: Scenario, plan: Plan, path: PathLike) -> None:
    """Draw a PNG. Without a trajectory it shows the map alone."""
    figure = Figure(figsize=(7 if plan.trajectory is None else 12, 6.5), layout="constrained")
    title = ": ".join(filter(None, (scenario.name, plan.status.replace("_", " "))))
    panels = figure.add_gridspec(1, 1 if plan.trajectory is None else 2)
    points = np.array([scenario.start], float)
    if plan.trajectory is not None:
        times = np.linspace(0, plan.trajectory.duration, _SAMPLES)
        points = plan.trajectory(times)
        title += (
            f", {times[-1]:.4g} s long, robust by {plan.spatial_robustness:.3g} m"
            f" and {plan.temporal_robustness:.3g} s"
        )
        speed, thrust, stays = np.array(panels[1].subgridspec(3, 1).subplots(sharex=True))
        limits = scenario.limits
        _draw_rate(speed, times, plan.trajectory(times, 1), limits.velocity, "velocity (m/s)")
        _draw_rate(
            thrust, times, plan.trajectory(times, 2), limits.acceleration, "acceleration (m/s²)"
        )
        _draw_visits(stays, scenario, plan, times[-1])
    for axes, view in _views(figure, panels[0], scenario):
        _draw_map(axes, view, scenario, points)
        _fill(axes, view, plan.corridor, (_CORRIDOR, 0.08), "none")
    _save(figure, title, path)


def save_cover_plot(scenario: Scenario, cover: RegionMap, path: PathLike) -> None:
    """Draw a PNG of a cover on its map."""
    figure = Figure(figsize=(11, 10), layout="constrained")
    for axes, view in _views(figure, figure.add_gridspec()[0], scenario):
        _draw_map(axes, view, scenario, np.array([scenario.start], float))
        _fill(axes, view, cover.regions, (_CORRIDOR, 0.1), _CORRIDOR, 0.25)
    title = f"{len(cover.regions)} regions, for a radius of {cover.radius:g} m"
    _save(figure, ": ".join(filter(None, (scenario.name, title))), path)


def _views(figure: Figure, panel: SubplotSpec, scenario: Scenario) -> list[tuple[Axes, list[int]]]:
    """From above, and in 3-D from the side."""
    views = [[0, 1], [0, 2]][: scenario.dimension - 1]
    depths = np.ptp(scenario_bounds(scenario), axis=0)[1:]
    cells = panel.subgridspec(len(views), 1, height_ratios=depths + depths.max() / 5)
    return [(figure.add_subplot(cells[row]), view) for row, view in enumerate(views)]


def _save(figure: Figure, title: str, path: PathLike) -> None:
    figure.suptitle(title, parse_math=False)
    picture = BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script without a font
        figure.savefig(picture, format="png", dpi=110)
    write_file(path, picture.getvalue())


def _fill(
    axes: Axes,
    view: list[int],
    shapes: Sequence[Shape],
    face: tuple[str, float],
    edge: str,
    width: float = 0.7,
    layer: float = 2.0,
) -> None:
    polygons = [outline(hull_points(shape)[:, view]) for shape in shapes]
    axes.add_collection(
        PolyCollection(polygons, fc=to_rgba(*face), ec=edge, lw=width, zorder=layer)
    )


def _draw_map(axes: Axes, view: list[int], scenario: Scenario, points: Floats) -> None:
    world, workspace = scenario.map, list(filter(None, [scenario.workspace]))
    mapped = isinstance(world, GridMap | RegionMap)  # these draw their free space themselves
    axes.set_facecolor("#d5d8de" if mapped or workspace or scenario.free else "white")
    if not mapped:
        _fill(axes, view, scenario.free or workspace, ("white", 1.0), "none", layer=0)
    if world is not None:
        draw_world(axes, view, world)
        _fill(axes, view, workspace, ("white", 0.0), WALL)
    opacity = 1.0 if scenario.dimension == 2 else 0.35
    _fill(axes, view, scenario.obstacles, (WALL, opacity), WALL, layer=2.1)
    _fill(axes, view, list(scenario.regions.values()), (_REGION, 0.3), _REGION, layer=2.2)
    for name, shape in scenario.regions.items():
        x, y = hull_points(shape).mean(axis=0)[view]
        axes.text(x, y, name, ha="center", va="center", parse_math=False, clip_on=True, zorder=4)
    axes.plot(*points[:, view].T, color=_PATH, marker="o", markevery=[0], zorder=3)
    corners = np.concatenate([scenario_bounds(scenario), points])[:, view]
    pad = 0.02 * np.ptp(corners, axis=0).max()
    (left, bottom), (right, top) = corners.min(axis=0) - pad, corners.max(axis=0) + pad
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.set(xlabel="x (m)", ylabel=f"{'xyz'[view[1]]} (m)")


def _draw_rate(axes: Axes, times: Floats, values: Floats, limit: Limit, label: str) -> None:
    """Draw what the limit bounds, each axis or the norm, under the limit itself."""
    if np.iterable(limit):
        curves = list(zip("xyz", np.abs(values).T, np.array(limit), strict=False))
    else:
        curves = [("norm", np.linalg.norm(values, axis=1), limit)]
    for name, curve, bound in curves:
        (line,) = axes.plot(times, curve, label=name)
        if bound is not None:
            axes.axhline(bound, color=line.get_color(), linestyle="--", linewidth=0.8)
    axes.set_ylabel(label)
    axes.set_ylim(bottom=0)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_visits(axes: Axes, scenario: Scenario, plan: Plan, duration: float) -> None:
    names = list(scenario.regions)
    for visit in plan.visits:
        stay = min(visit.leave, duration) - visit.enter
        axes.barh(names.index(visit.region), stay, left=visit.enter, color=_REGION, ec=_REGION)
    axes.set_yticks(range(len(names)), names, parse_math=False, fontsize=8)
    axes.set(xlabel="time (s)", xlim=(0, duration), ylim=(max(len(names), 1) - 0.5, -0.5))
