"""A plan as one web page that needs no other file. Its scripts draw what is gathered here."""

import base64
import json
from collections.abc import Iterator, Sequence
from importlib.resources import files
from io import BytesIO
from itertools import cycle
from string import Template
from typing import Any

import numpy as np

from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.shapes import Ellipsoid, Shape
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import GridMap, Map, MeshMap, RegionMap, VoxelMap
from stl_admm_planner.io.files import PathLike, write_file
from stl_admm_planner.io.shapes import to_plain
from stl_admm_planner.runtime.arrays import Bools, Floats
from stl_admm_planner.scenario import scenario_bounds
from stl_admm_planner.viz import style
from stl_admm_planner.viz.hulls import hull_points
from stl_admm_planner.viz.rates import Series, rates, sample_times
from stl_admm_planner.viz.scene import Robot, Scene, least_gaps
from stl_admm_planner.viz.wall_points import cell_centres, coarsened, surface_samples

_WALL_POINTS = 150_000
_COARSEST = 128  # cells along a grid
_DIGITS = 4
_GAP_SAMPLES = 1000
_SCRIPTS = ("page_actors.js", "page_panel.js", "page_iterations.js", "page.js")  # the last starts


def write_page(content: dict[str, Any], path: PathLike) -> None:
    # With no "<" left in the data, no name can end the element that holds it.
    data = json.dumps(content, separators=(",", ":"), allow_nan=False)
    folder = files("stl_admm_planner.viz")
    script = "\n".join((folder / name).read_text("utf-8") for name in _SCRIPTS)
    page = Template((folder / "page.html").read_text("utf-8")).substitute(
        data=data.replace("<", "\\u003c"), script=script
    )
    write_file(path, page.encode())


def page_content(scene: Scene, corridor: Sequence[Shape] = ()) -> dict[str, Any]:
    scenario, world = scene.world, scene.world.map
    free = [*scenario.free, *(world.regions if isinstance(world, RegionMap) else ())]
    return {
        "title": scene.title,
        "task": scene.task,
        "message": scene.message,
        "dimension": scenario.dimension,
        "bounds": rounded_points(scenario_bounds(scenario)),
        "end": scene.end,
        "downwash": scene.downwash,
        "robots": [_robot(robot) for robot in scene.robots],
        "colours": {
            "wall": style.WALL,
            "corridor": style.CORRIDOR,
            "path": style.PATH,
            "flown": style.FLOWN,
            "target": style.TARGET,
            "ban": style.KEEP_OUT,
            "plane": style.PLANE,
        },
        "grid": _grid(world) if isinstance(world, GridMap) else None,
        "cloud": _cloud(world),
        "workspace": [_solid(shape) for shape in filter(None, [scenario.workspace])],
        "free": [_solid(shape) for shape in free],
        "obstacles": [_solid(shape) for shape in scenario.obstacles],
        "corridor": [_solid(shape) for shape in corridor],
        "moving": [_moving(each) for each in scenario.moving_obstacles],
        "regions": [
            {
                "name": row.name,
                "colours": style.ROLES[row.role],
                **(
                    {"solid": _solid(scenario.regions[row.name])}
                    if row.name in scenario.regions
                    else _moving(scenario.moving_regions[row.name])
                ),
                "visitors": row.visitors,
                **to_plain({"windows": row.windows, "bans": row.bans, "stays": row.stays}),
            }
            for row in scene.rows
        ],
        "planes": [
            {"text": text, "inward": rounded_points(to[None])[0], "points": rounded_points(corners)}
            for text, to, corners in scene.planes
        ],
        "charts": list(_charts(scene)),
    }


def _robot(robot: Robot) -> dict[str, Any]:
    mission = robot.mission
    ends = [mission.start] if mission.goal is None else [mission.start, mission.goal]
    return {
        "name": robot.name,
        "colour": robot.colour,
        "radius": mission.radius,
        **dict(zip(("start", "goal"), rounded_points(np.array(ends, float)), strict=False)),
        "path": _track(robot.curve),
        "flown": _track(robot.flown),
    }


def _moving(moving: Moving) -> dict[str, Any]:
    times, offsets = moving.motion[:, 0].tolist(), rounded_points(moving.motion[:, 1:])
    return {"solid": _solid(moving.shape), "motion": {"times": times, "offsets": offsets}}


def _charts(scene: Scene) -> Iterator[dict[str, Any]]:
    """One robot's rates. For a team, the least gap and then each robot's speed."""
    if len(scene.robots) > 1 and scene.duration:
        gaps = least_gaps(scene, np.linspace(0, scene.end, _GAP_SAMPLES))
        curves = [Series("gap", gaps, None)]
        yield _chart("least gap between robots (m)", "", scene.end, curves, [style.WALL])
    for name, colour, mission, curve, _ in scene.robots:
        if curve:
            # Straight pieces have no acceleration.
            shown = list(rates(curve, mission).items())[: 1 if name else max(curve.degree, 1)]
            colours = [colour + alpha for alpha in ("", "a0", "70")] if name else style.SERIES
            yield from (_chart(label, name, curve.duration, c, colours) for label, c in shown)


def _chart(
    label: str, robot: str, duration: float, curves: Sequence[Series], colours: Sequence[str]
) -> dict[str, Any]:
    lines = [
        {"name": name, "values": values.round(_DIGITS).tolist(), "limit": limit, "colour": colour}
        for (name, values, limit), colour in zip(curves, cycle(colours))
    ]
    return {"label": label, "robot": robot, "duration": duration, "curves": lines}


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
