"""Draws a map as the background of a plot."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.transforms import Affine2D

from stl_admm_planner.arrays import Floats, Ints
from stl_admm_planner.geometry.worlds import GridMap, Map, MeshMap, RegionMap
from stl_admm_planner.io.hulls import hull_points, outline

WALL = "#5b6270"
_PIXELS = 700  # along the longer side of a 3-D map's shadow
_MOST_SAMPLES = 2_000_000


def draw_world(axes: Axes, view: list[int], world: Map) -> None:
    """A grid is drawn cell by cell. A 3-D map is an X-ray: darker where there is more wall."""
    if isinstance(world, GridMap):
        x, y, yaw = world.origin
        height, width = world.resolution * np.array(world.blocked.shape)
        colours = (255 * np.array([to_rgba("white"), to_rgba(WALL)])).astype(np.uint8)
        image = axes.imshow(
            colours[world.blocked.astype(np.uint8)], origin="lower", extent=(0, width, 0, height)
        )
        image.set_transform(Affine2D().rotate(yaw).translate(x, y) + axes.transData)
    elif isinstance(world, RegionMap):
        polygons = [outline(hull_points(shape)[:, view]) for shape in world.regions]
        axes.add_collection(PolyCollection(polygons, fc="white", ec="white", lw=0.3))
    elif isinstance(world, MeshMap):
        pixel = float(np.ptp(world.vertices, axis=0).max()) / _PIXELS or 1.0
        points, areas = _surface_samples(world)
        _shade(axes, points[:, view], areas, pixel)
    elif len(world.occupied):
        centres = world.resolution * (_cells(world.occupied)[:, view] + 0.5)
        cells = np.ceil(np.ptp(centres, axis=0).max() / world.resolution / _PIXELS) or 1.0
        _shade(axes, centres, np.ones(len(centres)), cells * world.resolution)


def _surface_samples(mesh: MeshMap) -> tuple[Floats, Floats]:
    """Points spread over the triangles, each with the area that it stands for."""
    corners = mesh.vertices[mesh.faces]
    edges = corners[:, 1:] - corners[:, :1]
    areas = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1)
    counts = 1 + (areas * (_MOST_SAMPLES / 2) / (areas.sum() or 1.0)).astype(int)
    face = np.repeat(np.arange(len(areas)), counts)
    shares = np.random.default_rng(0).random((len(face), 2))
    shares = np.where(shares.sum(axis=1, keepdims=True) > 1, 1 - shares, shares)
    return corners[face, 0] + np.einsum("ij,ijk->ik", shares, edges[face]), (areas / counts)[face]


def _cells(cubes: Ints) -> Ints:
    """The cells of each cube; of a very large one, 16 along each edge."""
    groups = []
    for side in np.unique(cubes[:, 3]).tolist():
        across = min(side, 16)
        offsets = np.indices((across,) * 3).reshape(3, -1).T * (side // across)
        groups.append((cubes[cubes[:, 3] == side, None, :3] + offsets).reshape(-1, 3))
    return np.concatenate(groups)


def _shade(axes: Axes, points: Floats, weights: Floats, pixel: float) -> None:
    corner = points.min(axis=0) - pixel / 2
    column, row = ((points - corner) / pixel).astype(int).T
    width, height = column.max() + 1, row.max() + 1
    mass = np.bincount(row * width + column, weights, width * height).reshape(height, width)
    full = np.quantile(mass[mass > 0], 0.95) if mass.any() else 1.0
    image = np.tile(to_rgba(WALL), (height, width, 1))
    image[..., 3] = np.where(mass > 0, 0.15 + 0.85 * np.minimum(mass / full, 1), 0)
    (left, bottom), (right, top) = corner, corner + pixel * np.array([width, height])
    axes.imshow(image, origin="lower", extent=(left, right, bottom, top), zorder=1)
