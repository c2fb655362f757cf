"""Draws one view of a scenario: its world, its named regions and a path."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D

from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.geometry.worlds import GridMap, Map, MeshMap, RegionMap
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario, scenario_bounds
from stl_admm_planner.viz.hulls import hull_points, outline
from stl_admm_planner.viz.planes import Plane, planes_of
from stl_admm_planner.viz.style import PATH, PLANE, ROLES, WALL
from stl_admm_planner.viz.timeline import Row
from stl_admm_planner.viz.wall_points import cell_centres, coarsened, surface_samples

_PIXELS = 700  # along the longer side of a 3-D map's shadow
_GRID_PIXELS = 600  # fewer than any picture gives the longer side of its map
_LONG_NUMBER = 1e4
_SAMPLES = 1_500_000
_SMALL = 0.04  # a region under this share of the map is named beside itself
_CROWD = 30  # regions, above which their marks are smaller
_MAP_POINTS = 420  # about the longer side of a map, in the unit of font sizes
HALO = [withStroke(linewidth=2.5, foreground="white")]


def draw_map(
    axes: Axes,
    view: list[int],
    scenario: Scenario,
    rows: Sequence[Row],
    path: Floats,
    planes: Iterable[Plane] | None = None,
    with_path: bool = True,
) -> None:
    """`view` holds the coordinates that run across and up. It has room for `path`, drawn or not."""
    world, workspace = scenario.map, list(filter(None, [scenario.workspace]))
    mapped = isinstance(world, GridMap | RegionMap)  # these draw their free space themselves
    axes.set_facecolor("#d5d8de" if mapped or workspace or scenario.free else "white")
    if not mapped:
        fill(axes, view, scenario.free or workspace, ("white", 1.0), "none", layer=0)
    corners = np.concatenate([scenario_bounds(scenario), path])
    size = float(np.ptp(corners, axis=0).max())
    if world is not None:
        _draw_world(axes, view, world, size)
        fill(axes, view, workspace, ("white", 0.0), WALL)
    opacity = 1.0 if scenario.dimension == 2 else 0.35
    fill(axes, view, scenario.obstacles, (WALL, opacity), WALL, layer=2.1)
    _draw_regions(axes, view, scenario, [r for r in rows if r.name in scenario.regions], size)
    _draw_planes(axes, view, planes_of(scenario) if planes is None else planes)
    if with_path:
        axes.plot(*path[:, view].T, color=PATH, lw=1.6, marker="o", markevery=[0], zorder=3)
    left, bottom = corners[:, view].min(axis=0) - 0.02 * size
    right, top = corners[:, view].max(axis=0) + (0.04 if scenario.map else 0.02) * size
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.set(xlabel="x (m)", ylabel=f"{'xyz'[view[1]]} (m)")
    # Coordinates such as UTM's are written in full, and so need more room.
    axes.ticklabel_format(style="plain", useOffset=False)
    if max(abs(left), abs(right)) >= _LONG_NUMBER:
        share = min((right - left) / (top - bottom), 1)
        axes.locator_params(axis="x", nbins=max(int(5 * share), 1), min_n_ticks=1)


def fill(
    axes: Axes,
    view: list[int],
    shapes: Sequence[Shape],
    face: tuple[str, float],
    edge: str,
    width: float = 0.7,
    layer: float = 2.0,
    hatch: str | None = None,
) -> None:
    polygons = [outline(hull_points(shape)[:, view]) for shape in shapes]
    axes.add_collection(
        PolyCollection(polygons, fc=to_rgba(*face), ec=edge, lw=width, zorder=layer, hatch=hatch)
    )


def _draw_regions(
    axes: Axes, view: list[int], scenario: Scenario, rows: Sequence[Row], size: float
) -> None:
    """In a crowd, a name that would cover another is left out. Targets are named first."""
    crowded, point = len(rows) > _CROWD, size / _MAP_POINTS
    font, dot = (7, 5) if crowded else (10, 11)
    taken = np.zeros((0, 4))  # the middle and the half sides of each name
    for row in sorted(rows, key=lambda row: not row.windows):
        shape, (face, edge) = scenario.regions[row.name], ROLES[row.role]
        fill(axes, view, [shape], (face, 0.3), edge, 1.2, 2.2, "////" if row.bans else None)
        points = hull_points(shape)[:, view]
        centre, small = points.mean(axis=0), np.ptp(points, axis=0).max() < _SMALL * size
        if small:
            axes.plot(*centre, "o", ms=dot, mfc=to_rgba(face, 0.55), mec=edge, mew=1.8, zorder=2.9)
            if view[1] == 2:  # from the side, such names pile up
                continue
        lift = (dot + 3) * small
        name = np.append(centre / point + (0, lift), font * np.array([0.33 * len(row.name), 0.55]))
        if crowded and (np.abs(taken - name)[:, :2] < (taken + name)[:, 2:]).all(axis=1).any():
            continue
        taken = np.vstack([taken, name])
        axes.annotate(
            row.name, centre, (0, lift), textcoords="offset points", ha="center", va="center",
            fontsize=font, parse_math=False, path_effects=HALO, in_layout=False, zorder=4,
        )  # fmt: skip


def _draw_planes(axes: Axes, view: list[int], planes: Iterable[Plane]) -> None:
    """The task's inequalities. One that is seen edge on is named on the side where it holds."""
    for text, inward, corners in planes:
        border, side = outline(corners[:, view]), inward[view]
        if np.isclose(np.linalg.norm(side), 1):
            axes.plot(*border.T, color=PLANE, ls="--", lw=1, zorder=2.5)
        elif np.abs(inward[1:]).min() > 0:  # neither view sees it edge on
            axes.fill(*border.T, fc=to_rgba(PLANE, 0.08), ec=PLANE, ls="--", lw=1, zorder=2.5)
        else:
            continue
        # Along its longest edge, and off the middle, where other names gather.
        edges = np.roll(border, -1, axis=0) - border
        edge = np.linalg.norm(edges, axis=1).argmax()
        turn = (np.degrees(np.arctan2(*edges[edge, ::-1])) + 90) % 180 - 90
        axes.annotate(
            text, border[edge] + edges[edge] / 4, tuple(8 * side), textcoords="offset points",
            color=PLANE, ha="center", va="center", fontsize=9, rotation=turn, parse_math=False,
            path_effects=HALO, in_layout=False, zorder=4,
        )  # fmt: skip


def _draw_world(axes: Axes, view: list[int], world: Map, size: float) -> None:
    """A grid keeps every wall a pixel wide. A 3-D map is an X-ray: darker for more wall."""
    if isinstance(world, GridMap):
        x, y, yaw = world.origin
        factor = max(int(np.ceil(size / world.resolution / _GRID_PIXELS)), 1)
        blocked = coarsened(world.blocked, factor)
        height, width = factor * world.resolution * np.array(blocked.shape)
        colours = (255 * np.array([to_rgba("white"), to_rgba(WALL)])).astype(np.uint8)
        image = axes.imshow(
            colours[blocked.astype(np.uint8)], origin="lower", extent=(0, width, 0, height)
        )
        image.set_transform(Affine2D().rotate(yaw).translate(x, y) + axes.transData)
    elif isinstance(world, RegionMap):
        fill(axes, view, world.regions, ("white", 1.0), "white", 0.3, 1.0)
    elif isinstance(world, MeshMap):
        pixel = float(np.ptp(world.vertices, axis=0).max()) / _PIXELS or 1.0
        _shade(axes, surface_samples(world, _SAMPLES)[:, view], pixel)
    elif len(world.occupied):
        centres = cell_centres(world)[:, view]
        cells = np.ceil(np.ptp(centres, axis=0).max() / world.resolution / _PIXELS) or 1.0
        _shade(axes, centres, cells * world.resolution)


def _shade(axes: Axes, points: Floats, pixel: float) -> None:
    corner = points.min(axis=0) - pixel / 2
    column, row = ((points - corner) / pixel).astype(int).T
    width, height = column.max() + 1, row.max() + 1
    mass = np.bincount(row * width + column, minlength=width * height).reshape(height, width)
    full = np.quantile(mass[mass > 0], 0.97)
    image = np.tile(to_rgba(WALL), (height, width, 1))
    image[..., 3] = np.where(mass > 0, 0.1 + 0.8 * np.minimum(mass / full, 1), 0)
    (left, bottom), (right, top) = corner, corner + pixel * np.array([width, height])
    axes.imshow(image, origin="lower", extent=(left, right, bottom, top), zorder=1)
