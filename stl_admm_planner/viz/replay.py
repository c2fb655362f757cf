"""A flight as a web page, with the map as it was known and each plan as it was made."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import GridMap
from stl_admm_planner.io.files import PathLike
from stl_admm_planner.result import Plan
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.viz.page import page_content, rounded_points, write_page
from stl_admm_planner.viz.scene import scene_of
from stl_admm_planner.viz.whole_mission import with_visits

KnownMap = tuple[float, GridMap, GridMap]  # a time, with unknown space free, and with it blocked
Plans = Sequence[tuple[float, Trajectory]]  # each with the time at which it was made

_UNKNOWN, _FREE, _WALL = 0, 1, 2  # the order of page.js's CELL_COLOURS
_PLAN_SAMPLES = 200


def save_replay(
    scenario: Scenario,
    track: Trajectory,
    maps: Sequence[KnownMap],
    plans: Plans,
    path: PathLike,
) -> None:
    """`scenario` is the true world. Times count from the track's start, and are in order."""
    flight = with_visits(scenario, Plan(status="success", trajectory=track))
    scene = scene_of(replace(scenario, flown=None), flight, run_on=True)
    title = ": ".join(filter(None, [scene.world.name, f"a flight of {scene.duration:.4g} s"]))
    content = page_content(replace(scene, title=title))
    content["robots"][0]["plans"] = [
        {"time": time, "points": rounded_points(c(np.linspace(0, c.duration, _PLAN_SAMPLES)))}
        for time, c in plans
    ]
    write_page({**content, "replay": {"maps": list(_changes(maps))}}, path)


def _changes(maps: Sequence[KnownMap]) -> Iterator[dict[str, Any]]:
    """Each map as runs of changed cells: how many to skip, how many to set, and to what.

    A map that lies elsewhere than the last gives its `layout`, and starts from all unknown.
    """
    last_layout, last = None, np.zeros(0, int)
    for time, hopeful, seen in maps:
        cells = np.select([hopeful.blocked, seen.blocked], [_WALL, _UNKNOWN], _FREE).ravel()
        change: dict[str, Any] = {"time": round(time, 3)}
        layout = {"origin": seen.origin, "resolution": seen.resolution, "shape": seen.blocked.shape}
        if layout != last_layout:
            change["layout"], last = layout, np.full_like(cells, _UNKNOWN)
        news = np.where(cells == last, -1, cells)
        edges = np.flatnonzero(np.diff(news, prepend=-1, append=-1))
        starts, ends = (side[news[edges[:-1]] >= 0] for side in (edges[:-1], edges[1:]))
        runs = np.column_stack([starts - np.append(0, ends)[:-1], ends - starts, news[starts]])
        yield {**change, "runs": runs.ravel().tolist()}
        last_layout, last = layout, cells
