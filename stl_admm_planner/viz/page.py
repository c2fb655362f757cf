"""A plan as one web page that needs no other file. page.js draws what is gathered here."""

import base64
import json
from importlib.resources import files
from io import BytesIO
from string import Template
from typing import Any

import numpy as np

from stl_admm_planner.geometry.shapes import Ellipsoid, Shape
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import GridMap, Map, MeshMap, RegionMap, VoxelMap
from stl_admm_planner.io.files import PathLike, write_file
from stl_admm_planner.io.shapes import to_plain
from stl_admm_planner.result import Plan
from stl_admm_planner.runtime.arrays import Bools, Floats
from stl_admm_planner.scenario import Scenario, scenario_bounds
from stl_admm_planner.viz import style
from stl_admm_planner.viz.hulls import hull_points
from stl_admm_planner.viz.planes import planes_of
from stl_admm_planner.viz.rates import rates, sample_times
from stl_admm_planner.viz.timeline import timeline
from stl_admm_planner.viz.wall_points import cell_centres, coarsened, surface_samples

_WALL_POINTS = 150_000
_COARSEST = 128  # cells along a grid
_DIGITS = 4


def save_page(scenario: Scenario, plan: Plan, path: PathLike, flown: Trajectory | None) -> None:
    write_page(page_content(scenario, plan, flown), path)


def write_page(content: dict[str, Any], path: PathLike) -> None:
    # With no "<" left in the data, no name can end the element that holds it.
    data = json.dumps(content, separators=(",", ":"), allow_nan=False)
    folder = files("stl_admm_planner.viz")
    page = Template((folder / "page.html").read_text("utf-8")).substitute(
        data=data.replace("<", "\\u003c"), script=(folder / "page.js").read_text("utf-8")
    )
    write_file(path, page.encode())


def page_content(scenario: Scenario, plan: Plan, flown: Trajectory | None) -> dict[str, Any]:
    (rows, end), world, curve = timeline(scenario, plan), scenario.map, plan.trajectory
    charts = {} if curve is None else rates(curve, scenario)
    free = [*scenario.free, *(world.regions if isinstance(world, RegionMap) else ())]
    return {
        "title": style.title_of(scenario, plan),
        "task": scenario.task,
        "message": "\n".join(
            filter(None, [plan.message, *(f"Warning: {w}" for w in plan.warnings)])
        ),
        "dimension": scenario.dimension,
        "bounds": rounded_points(scenario_bounds(scenario)),
        "start": rounded_points(np.array([scenario.start], float))[0],
        "end": end,
        "colours": {
            "wall": style.WALL,
            "corridor": style.CORRIDOR,
            "path": style.PATH,
            "track": style.PATH,  # of the curve that the dot follows
            "flown": style.FLOWN,
            "target": style.TARGET,
            "ban": style.KEEP_OUT,
            "plane": style.PLANE,
        },
        "series": style.SERIES,
        "grid": _grid(world) if isinstance(world, GridMap) else None,
        "cloud": _cloud(world),
        "workspace": [_solid(shape) for shape in filter(None, [scenario.workspace])],
        "free": [_solid(shape) for shape in free],
        "obstacles": [_solid(shape) for shape in scenario.obstacles],
        "corridor": [_solid(shape) for shape in plan.corridor],
        "regions": [
            {
                "name": row.name,
                "colours": style.ROLES[row.role],
                "solid": _solid(scenario.regions[row.name]),
                **to_plain({"windows": row.windows, "bans": row.bans, "stays": row.stays}),
            }
            for row in rows
        ],
        "planes": [
            {"text": text, "inward": rounded_points(to[None])[0], "points": rounded_points(corners)}
            for text, to, corners in planes_of(scenario)
        ],
        "path": _track(curve),
        "flown": _track(flown),
        "charts": [
            {
                "label": label,
                "curves": [
                    {"name": name, "values": values.round(_DIGITS).tolist(), "limit": limit}
                    for name, values, limit in curves
                ],
            }
            for label, curves in charts.items()
        ],
    }


def rounded_points(points: Floats) -> list[list[float]]:
    """Always with three coordinates."""
    return list(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))).round(_DIGITS).tolist())


def _track(curve: Trajectory | None) -> dict[str, Any] | None:
    if curve is None:
        return None
    return {"duration": curve.duration, "points": rounded_points(curve(sample_times(curve)))}


def _solid(shape: Shape) -> dict[str, Any]:
    """The points whose hull the page fills, and in 3-D the pairs of them that are creases."""
    from scipy.spatial import ConvexHull, QhullError

    points = hull_points(shape)
    if shape.dimension == 2 or isinstance(shape, Ellipsoid):
        return {"points": rounded_points(points), "edges": []}
    try:
        hull = ConvexHull(points - points[0])
    except QhullError:  # flat, so its outline is all that there is to see
        return {"points": rounded_points(points), "edges": []}
    edges = [
        sorted(set(hull.simplices[a].tolist()) & set(hull.simplices[b].tolist()))
        for a, neighbours in enumerate(hull.neighbors)
        for b in neighbours
        if a < b and hull.equations[a, :3] @ hull.equations[b, :3] < 1 - 1e-9
    ]
    return {"points": rounded_points(points), "edges": edges}


def _grid(world: GridMap) -> dict[str, Any]:
    """Pictures of it, each half as fine as the last, so that any zoom shows every wall."""
    levels = [world.blocked]
    while max(levels[-1].shape) > _COARSEST:
        levels.append(coarsened(levels[-1], 2))
    pngs = [_png(level) for level in levels]
    return to_plain({"pngs": pngs, "origin": world.origin, "resolution": world.resolution})


def _png(blocked: Bools) -> str:
    from PIL import Image

    image, picture = Image.fromarray(blocked.astype(np.uint8)), BytesIO()
    image.putpalette(bytes.fromhex("ffffff" + style.WALL[1:]))
    image.save(picture, "png")
    return base64.b64encode(picture.getvalue()).decode()


def _cloud(world: Map | None) -> dict[str, Any] | None:
    """Points on the walls, each coordinate as 16 bits across their bounding box."""
    if isinstance(world, MeshMap):
        points = surface_samples(world, _WALL_POINTS)
    elif isinstance(world, VoxelMap) and len(world.occupied):
        points = np.random.default_rng(0).permutation(cell_centres(world))[:_WALL_POINTS]
    else:
        return None
    low, step = points.min(axis=0), np.maximum(np.ptp(points, axis=0), 1e-9) / 0xFFFF
    packed = base64.b64encode(((points - low) / step).round().astype("<u2").tobytes()).decode()
    return {"low": low.tolist(), "step": step.tolist(), "packed": packed}
