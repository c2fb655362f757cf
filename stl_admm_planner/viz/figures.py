"""What all of matplotlib's pictures share: their views of the map, and how they are saved."""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from stl_admm_planner.io.files import PathLike, write_file
from stl_admm_planner.scenario import Scenario, scenario_bounds
from stl_admm_planner.viz.map_plot import draw_map
from stl_admm_planner.viz.rates import sample_times
from stl_admm_planner.viz.scene import Scene
from stl_admm_planner.viz.style import FLOWN, KEEP_OUT, TARGET, WALL


def views_of(
    figure: Figure, panel: SubplotSpec, scenario: Scenario
) -> list[tuple[Axes, list[int]]]:
    """From above, and in 3-D from the side."""
    views = [[0, 1], [0, 2]][: scenario.dimension - 1]
    extent = np.ptp(scenario_bounds(scenario), axis=0)
    cells = panel.subgridspec(len(views), 1, height_ratios=extent[1:] + 0.04 * extent.max())
    return [(figure.add_subplot(cells[row]), view) for row, view in enumerate(views)]


def map_views(figure: Figure, panel: SubplotSpec, scene: Scene) -> list[tuple[Axes, list[int]]]:
    """With all that stands still drawn in them, and room for every path."""
    paths = [r.at(sample_times(r.curve) if r.curve else np.zeros(1)) for r in scene.robots]
    views = views_of(figure, panel, scene.world)
    for axes, view in views:
        draw_map(axes, view, scene.world, scene.rows, np.concatenate(paths), scene.planes, False)
    return views


def key_of(scene: Scene) -> list[Artist]:
    """The marks of the world that are in use."""
    key: list[Artist] = []
    if any(robot.flown for robot in scene.robots):
        key.append(Line2D([], [], color=FLOWN, lw=0.8, dashes=(4, 3), label="flown"))
    if any(row.windows for row in scene.rows):
        key.append(Patch(fc=to_rgba(TARGET, 0.3), ec=TARGET, label="target, and its window"))
    if any(row.bans for row in scene.rows):
        key.append(Patch(fc=to_rgba(KEEP_OUT, 0.2), ec=KEEP_OUT, hatch="////", label="keep out"))
    if scene.world.moving_obstacles or scene.world.moving_regions:
        key.append(Line2D([], [], color=WALL, ls=":", lw=1, label="way of what moves"))
        key.append(Patch(fill=False, ec=WALL, ls="--", label="when met, or at the end"))
    return key


def draw_foot(foot: Axes, scene: Scene, key: Sequence[Artist]) -> None:
    """The key, or why there is no plan."""
    foot.set_axis_off()
    if any(robot.curve for robot in scene.robots):
        foot.legend(handles=key, loc="center", ncol=len(key), frameon=False).set_in_layout(False)
    else:
        reason = textwrap.fill(scene.message, 110, max_lines=4)
        foot.text(0.5, 1, reason, ha="center", va="top", fontsize=9, parse_math=False)


@contextmanager
def any_script() -> Iterator[None]:
    """A name may be in a script that has no font."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def save_figure(figure: Figure, title: str, path: PathLike) -> None:
    figure.suptitle(title, parse_math=False)
    picture = BytesIO()
    with any_script():
        figure.savefig(picture, format="png", dpi=110)
    write_file(path, picture.getvalue())
