"""Pictures of a cover, and of a plan: its path, its rates, and its stays in the regions."""

import textwrap
import warnings
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import RegionMap
from stl_admm_planner.io.files import PathLike, write_file
from stl_admm_planner.result import Plan
from stl_admm_planner.scenario import Scenario, scenario_bounds
from stl_admm_planner.viz.charts import draw_rate, draw_timeline
from stl_admm_planner.viz.map_plot import draw_map, fill
from stl_admm_planner.viz.page import save_page
from stl_admm_planner.viz.rates import rates, sample_times
from stl_admm_planner.viz.style import CORRIDOR, FLOWN, KEEP_OUT, PATH, TARGET, WALL, title_of
from stl_admm_planner.viz.timeline import Row, timeline
from stl_admm_planner.viz.whole_mission import whole_mission


def save_plot(
    scenario: Scenario, plan: Plan, path: PathLike, flown: Trajectory | None = None
) -> None:
    """Draw a PNG, or a page if the name ends in .html. Without a trajectory it is the map alone.

    `flown` is the track that a robot really took, from the mission's time 0. A continued mission
    is drawn whole, and without `flown` the scenario's own track is marked as flown.
    """
    plan, flown = whole_mission(scenario, plan), flown or scenario.flown
    if Path(path).suffix.lower() == ".html":
        save_page(scenario, plan, path, flown)
        return
    curve, (rows, end) = plan.trajectory, timeline(scenario, plan)
    figure = Figure(figsize=(8 if curve is None else 13.5, 7.2), layout="constrained")
    widths = [1.0] if curve is None else [1.45, 1.0]
    page = figure.add_gridspec(2, 1, height_ratios=[1, 0.03])  # below: the key, or the message
    panels = page[0].subgridspec(1, len(widths), width_ratios=widths)
    points = np.array([scenario.start], float) if curve is None else curve(sample_times(curve))
    for axes, view in views_of(figure, panels[0], scenario):
        draw_map(axes, view, scenario, rows, points)
        fill(axes, view, plan.corridor, (CORRIDOR, 0.1 if scenario.map is None else 0.2), "none")
        if flown is not None:
            track = flown(sample_times(flown))[:, view]
            axes.plot(*track.T, color=FLOWN, lw=0.7, dashes=(4, 3), zorder=3.1)
    if curve is not None:
        heights = [1.0, 1.0, min(max(len(rows) / 4, 0.8), 3.0)]
        *charts, stays = np.array(
            panels[1].subgridspec(3, 1, height_ratios=heights).subplots(sharex=True)
        )
        for axes, (label, curves) in zip(charts, rates(curve, scenario).items(), strict=True):
            draw_rate(axes, label, sample_times(curve), curves)
        draw_timeline(stays, rows, end)
        for axes in (*charts, stays):
            axes.axvspan(curve.duration, 2 * end, color="#f0f1f4", zorder=0)
            axes.spines[["top", "right"]].set_visible(False)
        figure.align_ylabels(charts)
        key, foot = _key(rows, flown is not None), figure.add_subplot(page[1])
        foot.legend(handles=key, loc="center", ncol=len(key), frameon=False).set_in_layout(False)
        foot.set_axis_off()
    elif plan.message:
        foot, reason = figure.add_subplot(page[1]), textwrap.fill(plan.message, 110, max_lines=4)
        foot.text(0.5, 1, reason, ha="center", va="top", fontsize=9, parse_math=False)
        foot.set_axis_off()
    save_figure(figure, title_of(scenario, plan), path)


def save_cover_plot(scenario: Scenario, cover: RegionMap, path: PathLike) -> None:
    """Draw a PNG of a cover on its map."""
    figure = Figure(figsize=(11, 10), layout="constrained")
    rows, _ = timeline(scenario)
    for axes, view in views_of(figure, figure.add_gridspec()[0], scenario):
        draw_map(axes, view, scenario, rows, np.array([scenario.start], float))
        fill(axes, view, cover.regions, (CORRIDOR, 0.1), CORRIDOR, 0.25)
    title = f"{len(cover.regions)} regions, for a radius of {cover.radius:g} m"
    save_figure(figure, ": ".join(filter(None, (scenario.name, title))), path)


def views_of(
    figure: Figure, panel: SubplotSpec, scenario: Scenario
) -> list[tuple[Axes, list[int]]]:
    """From above, and in 3-D from the side."""
    views = [[0, 1], [0, 2]][: scenario.dimension - 1]
    extent = np.ptp(scenario_bounds(scenario), axis=0)
    cells = panel.subgridspec(len(views), 1, height_ratios=extent[1:] + 0.04 * extent.max())
    return [(figure.add_subplot(cells[row]), view) for row, view in enumerate(views)]


def _key(rows: Sequence[Row], flown: bool) -> list[Artist]:
    key: list[Artist] = [Line2D([], [], color=PATH, label="plan")]
    if flown:
        key.append(Line2D([], [], color=FLOWN, lw=0.8, dashes=(4, 3), label="flown"))
    key.append(Patch(fc=to_rgba(CORRIDOR, 0.25), label="boxes passed"))
    if any(row.windows for row in rows):
        key.append(Patch(fc=to_rgba(TARGET, 0.3), ec=TARGET, label="target, and its window"))
    if any(row.bans for row in rows):
        key.append(Patch(fc=to_rgba(KEEP_OUT, 0.2), ec=KEEP_OUT, hatch="////", label="keep out"))
    key.append(Line2D([], [], color=FLOWN, lw=5, label="in the region"))
    return [*key, Line2D([], [], color=WALL, ls="--", lw=0.9, label="limit")]


def save_figure(figure: Figure, title: str, path: PathLike) -> None:
    figure.suptitle(title, parse_math=False)
    picture = BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script without a font
        figure.savefig(picture, format="png", dpi=110)
    write_file(path, picture.getvalue())
