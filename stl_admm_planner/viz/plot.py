"""Pictures of a cover, and of a plan: its path, its rates, and its stays in the regions."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import RegionMap
from stl_admm_planner.io.files import PathLike
from stl_admm_planner.result import Plan
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.team import Team, TeamPlan
from stl_admm_planner.viz.actors import draw_still
from stl_admm_planner.viz.animation import save_animation
from stl_admm_planner.viz.charts import draw_rate, draw_team_charts, draw_timeline
from stl_admm_planner.viz.convergence import page_iterations
from stl_admm_planner.viz.figures import draw_foot, key_of, map_views, save_figure, views_of
from stl_admm_planner.viz.map_plot import draw_map, fill
from stl_admm_planner.viz.page import page_content, write_page
from stl_admm_planner.viz.rates import rates, sample_times
from stl_admm_planner.viz.scene import Scene, scene_of, team_scene
from stl_admm_planner.viz.style import CORRIDOR, FLOWN, PATH, WALL
from stl_admm_planner.viz.timeline import timeline


def save_plot(
    scenario: Scenario | Team,
    plan: Plan | TeamPlan,
    path: PathLike,
    flown: Trajectory | Mapping[str, Trajectory] | None = None,
) -> None:
    """Draw a PNG, a page if the name ends in .html, or an animation if it ends in .gif.

    It takes one robot or a team. Without a trajectory it shows the map and the starts.
    `flown` is the track that a robot really took, from the mission's time 0, or a team's tracks by
    name. A continued mission is drawn whole, and without `flown` its own track is marked as flown.
    The page of a plan with a `history` can replay it.
    """
    suffix, corridor = Path(path).suffix.lower(), plan.corridor if isinstance(plan, Plan) else ()
    match scenario, plan, flown:
        case Scenario() as mission, Plan() as own, Trajectory() | None as track:
            scene = scene_of(mission, own, track, run_on=suffix == ".html")
        case Team() as team, TeamPlan() as joint, Mapping() | None as tracks:
            scene = team_scene(team, joint, tracks or {}, run_on=suffix == ".html")
        case _:
            raise InputError(
                "plan", "a Scenario goes with a Plan, and a Team with a TeamPlan and named tracks"
            )
    if suffix == ".html":
        history = plan.history if isinstance(plan, Plan) else ()
        write_page(page_content(scene, corridor) | {"iterations": page_iterations(history)}, path)
    elif suffix == ".gif":
        save_animation(scene, path)
    else:
        _save_png(scene, corridor, path)


def save_cover_plot(scenario: Scenario, cover: RegionMap, path: PathLike) -> None:
    """Draw a PNG of a cover on its map."""
    figure = Figure(figsize=(11, 10), layout="constrained")
    rows, _ = timeline(scenario)
    for axes, view in views_of(figure, figure.add_gridspec()[0], scenario):
        draw_map(axes, view, scenario, rows, np.array([scenario.start], float))
        fill(axes, view, cover.regions, (CORRIDOR, 0.1), CORRIDOR, 0.25)
    title = f"{len(cover.regions)} regions, for a radius of {cover.radius:g} m"
    save_figure(figure, ": ".join(filter(None, (scenario.name, title))), path)


def _save_png(scene: Scene, corridor: Sequence[Shape], path: PathLike) -> None:
    planned = any(robot.curve for robot in scene.robots)
    figure = Figure(figsize=(13.5 if planned else 8, 7.2), layout="constrained")
    widths = [1.45, 1.0] if planned else [1.0]
    page = figure.add_gridspec(2, 1, height_ratios=[1, 0.03])  # below: the key, or the message
    panels = page[0].subgridspec(1, len(widths), width_ratios=widths)
    for axes, view in map_views(figure, panels[0], scene):
        fill(axes, view, corridor, (CORRIDOR, 0.1 if scene.world.map is None else 0.2), "none")
        draw_still(axes, view, scene)
    if planned:
        _draw_charts(figure, panels[1], scene)
    if planned or scene.message:
        draw_foot(figure.add_subplot(page[1]), scene, _key(scene, bool(corridor)))
    save_figure(figure, scene.title, path)


def _draw_charts(figure: Figure, panel: SubplotSpec, scene: Scene) -> None:
    name, _, mission, curve, _ = scene.robots[0]
    heights = [1.0, 1.0, min(max(len(scene.rows) / 4, 0.8), 3.0)][: 3 if scene.rows else 2]
    grid = panel.subgridspec(len(heights), 1, height_ratios=heights)
    charts = list(np.array(grid.subplots(sharex=True)))
    if curve and not name:
        for axes, (label, curves) in zip(charts, rates(curve, mission).items(), strict=False):
            draw_rate(axes, label, sample_times(curve), curves)
    else:
        draw_team_charts(charts[0], charts[1], scene)
    if scene.rows:
        draw_timeline(charts[2], scene.rows, scene.end)
    charts[-1].set(xlabel="time (s)", xlim=(0, 1.005 * scene.end))
    rest = max(robot.curve.duration for robot in scene.robots if robot.curve)
    for axes in charts:
        axes.axvspan(rest, 2 * scene.end, color="#f0f1f4", zorder=0)
        axes.spines[["top", "right"]].set_visible(False)
    figure.align_ylabels(charts[:2])


def _key(scene: Scene, corridor: bool) -> list[Artist]:
    key: list[Artist] = [Line2D([], [], color=PATH, label="plan")]
    if scene.robots[0].name:
        goals = any(robot.mission.goal is not None for robot in scene.robots)
        marks = [("o", "start"), ("s", "end"), ("x", "goal")][: 2 + goals]
        key = [Line2D([], [], color=WALL, ls="", marker=m, label=label) for m, label in marks]
    if corridor:
        key.append(Patch(fc=to_rgba(CORRIDOR, 0.25), label="boxes passed"))
    key += key_of(scene)
    if scene.rows:
        key.append(Line2D([], [], color=FLOWN, lw=5, label="in the region"))
    if any(not r.name or isinstance(r.mission.limits.velocity, int | float) for r in scene.robots):
        key.append(Line2D([], [], color=WALL, ls="--", lw=0.9, label="limit"))
    return key
