"""A picture of a plan: its path, its speed and acceleration, and its stays in the regions."""

import warnings
from io import BytesIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from stl_admm_planner.arrays import Floats
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.io.files import PathLike, write_file
from stl_admm_planner.io.hulls import hull_points, outline
from stl_admm_planner.result import Plan
from stl_admm_planner.scenario import Limit, Scenario

_SAMPLES = 2000
_WALL, _CORRIDOR, _PATH, _REGION = "#5b6270", "#2a6fdb", "#d62728", "#2e9e5b"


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
    views = [[0, 1], [0, 2]][: scenario.dimension - 1]  # from above, and in 3-D from the side
    cells = panels[0].subgridspec(len(views), 1)
    for row, view in enumerate(views):
        _draw_map(figure.add_subplot(cells[row]), view, scenario, plan, points)
    figure.suptitle(title, parse_math=False)
    picture = BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script without a font
        figure.savefig(picture, format="png", dpi=110)
    write_file(path, picture.getvalue())


def _draw_map(axes: Axes, view: list[int], scenario: Scenario, plan: Plan, points: Floats) -> None:
    def fill(shapes: list[Shape], face: tuple[str, float], edge: str) -> None:
        polygons = [outline(hull_points(shape)[:, view]) for shape in shapes]
        axes.add_collection(PolyCollection(polygons, fc=to_rgba(*face), ec=edge, lw=0.7))

    space = list(scenario.free) or [shape for shape in [scenario.workspace] if shape is not None]
    axes.set_facecolor("#d5d8de")
    fill(space, ("white", 1.0), "none")
    fill(list(plan.corridor), (_CORRIDOR, 0.08), "none")
    fill(list(scenario.obstacles), (_WALL, 1.0 if scenario.dimension == 2 else 0.35), _WALL)
    fill(list(scenario.regions.values()), (_REGION, 0.3), _REGION)
    for name, shape in scenario.regions.items():
        x, y = hull_points(shape).mean(axis=0)[view]
        axes.text(x, y, name, ha="center", va="center", parse_math=False, clip_on=True, zorder=4)
    axes.plot(*points[:, view].T, color=_PATH, marker="o", markevery=[0])
    corners = np.array([corner[view] for shape in space for corner in shape.bounds()])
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
