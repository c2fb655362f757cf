"""ADMM's way from a straight line to a plan: as a picture, and as the page's replay."""

from collections.abc import Sequence
from math import isfinite
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from stl_admm_planner.errors import InputError
from stl_admm_planner.io.files import PathLike
from stl_admm_planner.options import Options
from stl_admm_planner.result import Plan, Progress
from stl_admm_planner.runtime.arrays import Floats, running_total
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.viz.figures import map_views, save_figure
from stl_admm_planner.viz.page import rounded_points
from stl_admm_planner.viz.scene import scene_of
from stl_admm_planner.viz.style import PATH, SERIES, WALL

_CURVES = 40  # drawn on the map
_POINTS, _PER_SEGMENT = 1500, 8  # the most of one curve, if it has few enough segments


def save_convergence_plot(
    scenario: Scenario, plan: Plan, path: PathLike, options: Options = Options()
) -> None:
    """Draw a PNG of a plan's `history`. `options` gives the tolerances that it marks."""
    if not (history := plan.history):
        raise InputError("plan", "has no history: only one that was found from a line does")
    scene, figure = scene_of(scenario, plan, None), Figure((13.5, 7.2), layout="constrained")
    left, right = (figure.add_gridspec(1, 2, width_ratios=[1.3, 1.0])[i] for i in range(2))
    shades = ScalarMappable(Normalize(0, history[-1].iteration), "viridis")
    # The curve moves most in the first rounds.
    shown = np.unique(np.geomspace(1, len(history), _CURVES).round().astype(int) - 1)
    views = map_views(figure, left, scene)
    for axes, view in views:
        for report in (history[index] for index in shown):
            shade = shades.to_rgba(np.array(report.iteration))
            axes.plot(*_points(report)[:, view].T, color=shade, lw=0.8, zorder=4)
        axes.plot(*_points(plan)[:, view].T, color=PATH, lw=1.8, zorder=5, label="plan")
    figure.colorbar(shades, ax=views[-1][0], location="bottom", aspect=50, label="iteration")

    residuals, cost, changes = np.array(right.subgridspec(3, 1).subplots(sharex=True))
    rounds = history[1:]
    iterations = [report.iteration for report in rounds]
    for label, values, tolerance, colour in (
        ("primal", [each.residual for each in rounds], options.primal_tolerance, SERIES[1]),
        ("dual", [each.dual_residual for each in rounds], options.dual_tolerance, SERIES[2]),
    ):
        residuals.semilogy(iterations, values, color=colour, label=label)
        residuals.axhline(tolerance, color=colour, ls="--", lw=0.9, label=f"{label} tolerance")
    cost.plot(iterations, [each.cost for each in rounds], color=WALL, label="ADMM's curve")
    cost.axhline(plan.cost, color=PATH, ls="--", lw=0.9, label="the polished plan")
    changes.vlines(iterations, 0, [each.path_changes for each in rounds], color=WALL, lw=3)
    changes.set(xlabel="iteration", xlim=(0, None), ylim=(0, None))
    changes.yaxis.set_major_locator(MaxNLocator(integer=True))
    labels = "residual", "cost", "segments that change their set"
    for axes, label in zip((residuals, cost, changes), labels, strict=True):
        for iteration in _respacings(history):
            axes.axvline(iteration, color=WALL, ls=":", lw=0.9, label="segments spaced anew")
        axes.set_ylabel(label)
        axes.spines[["top", "right"]].set_visible(False)
    residuals.legend(handles=residuals.lines[:4], frameon=False, ncol=2, fontsize=9)
    cost.legend(frameon=False, fontsize=9)
    figure.align_ylabels([residuals, cost, changes])
    save_figure(figure, scene.title, path)


def page_iterations(history: Sequence[Progress]) -> list[dict[str, Any]]:
    def figure(value: float) -> float | None:
        return float(f"{value:.4g}") if isfinite(value) else None

    return [
        {
            "iteration": report.iteration,
            "primal": figure(report.residual),
            "dual": figure(report.dual_residual),
            "cost": figure(report.cost),
            "changes": report.path_changes,
            "points": rounded_points(_points(report)),
        }
        for report in history
    ]


def _points(source: Progress | Plan) -> Floats:
    curve = source.trajectory
    assert curve is not None
    knots, count = running_total(curve.durations), len(curve.durations)
    places = np.linspace(0, count, max(min(_PER_SEGMENT * count, _POINTS), count) + 1)
    return curve(np.interp(places, np.arange(count + 1), knots))


def _respacings(history: Sequence[Progress]) -> list[int]:
    """The iterations after which the number of segments changes."""
    counts = [len(each.trajectory.durations) for each in history if each.trajectory]
    return [history[index].iteration for index in np.flatnonzero(np.diff(counts)).tolist()]
