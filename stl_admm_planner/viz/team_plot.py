"""A picture of a team's plan: each robot's path in its colour, and how far apart they stay."""

from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

from stl_admm_planner.io.files import PathLike
from stl_admm_planner.team import Team, TeamPlan
from stl_admm_planner.viz.map_plot import draw_map
from stl_admm_planner.viz.plot import save_figure, views_of
from stl_admm_planner.viz.style import WALL
from stl_admm_planner.viz.timeline import Row

_SAMPLES, _MOST_NAMED = 600, 12


def save_team_plot(team: Team, plan: TeamPlan, path: PathLike) -> None:
    """Draw a PNG. Without trajectories it shows the map and the starts."""
    world, flights = next(iter(team.robots.values())), plan.trajectories
    figure = Figure(figsize=(13.5 if flights else 8, 7.2), layout="constrained")
    panels = figure.add_gridspec(1, 1 + bool(flights), width_ratios=[1.45, 1][: 1 + bool(flights)])
    times = np.linspace(0, max((each.duration for each in flights.values()), default=1), _SAMPLES)
    paths = {
        n: flights[n](times) if flights else np.array([r.start]) for n, r in team.robots.items()
    }
    rows = [Row(name, [], [], []) for name in world.regions]
    for axes, view in views_of(figure, panels[0], world):
        draw_map(axes, view, world, rows, np.zeros((0, world.dimension)))
        for index, points in enumerate(paths.values()):
            axes.plot(*points[:, view].T, f"C{index}", lw=1.6, marker="o", markevery=[0], zorder=3)
            axes.plot(*points[-1, view], f"C{index}", marker="s", zorder=3)
    if flights:
        speeds, gaps = np.array(panels[1].subgridspec(2, 1).subplots(sharex=True))
        for index, name in enumerate(paths):
            speeds.plot(
                times, np.linalg.norm(flights[name](times, 1), axis=1), f"C{index}", label=name
            )
        if len(paths) <= _MOST_NAMED:
            speeds.legend(ncol=6, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
        scale, least = np.array([1, 1, team.downwash][: world.dimension]), np.full(_SAMPLES, np.nan)
        for a, b in combinations(paths, 2):
            apart = np.linalg.norm((paths[a] - paths[b]) / scale, axis=1)
            least = np.fmin(least, apart - team.robots[a].radius - team.robots[b].radius)
        gaps.plot(times, least, color=WALL)
        speeds.set(ylabel="speed (m/s)", ylim=0)
        gaps.set(xlabel="time (s)", ylabel="least gap between robots (m)", ylim=0)
    title = f"{len(paths)} robots: {plan.status.replace('_', ' ')}"
    save_figure(figure, ": ".join(filter(None, (world.name, title))), path)
