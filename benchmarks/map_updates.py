"""The CPU time from a changed map to a new cover, and to a new certified plan.

Run `python -m benchmarks.map_updates [--data FOLDER]`. The folder adds two real maps.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.grids import generated
from benchmarks.real_maps import real_mission
from benchmarks.shortest_paths import hops
from stl_admm_planner import GridMap, Limits, Planner, Scenario, VoxelMap
from stl_admm_planner.geometry.sets import padded
from stl_admm_planner.geometry.worlds import to_frame
from stl_admm_planner.maps.cover import cover_of
from stl_admm_planner.maps.map_cover import CoverCache
from stl_admm_planner.runtime.arrays import Floats

_LIMITS = Limits(velocity=2.0, acceleration=2.0)
_CHANGES = 40
_ROUNDS = 4  # of blocking the plan, before the map is as it was


def warehouse(rows: int, columns: int) -> GridMap:
    """Racks of 1 by 8 m with aisles of 2.5 m, in cells of 3 cm."""
    y, x = np.indices((rows, columns)) * 0.03
    return GridMap(name="warehouse", blocked=(x % 3.5 > 2.5) & (y % 11 > 3), resolution=0.03)


def storey() -> VoxelMap:
    """The generated offices, 2.5 m high, as a cloud."""
    walls = np.pad(generated("offices", 0).blocked.T, 1, constant_values=True)
    solid = np.pad(np.repeat(walls[..., None], 25, 2), [(0, 0), (0, 0), (1, 1)], constant_values=1)
    cubes = np.pad(np.argwhere(solid), [(0, 0), (0, 1)], constant_values=1)
    return VoxelMap(name="storey", resolution=0.1, occupied=cubes)


def blocked_at(world: GridMap | VoxelMap, point: Floats) -> GridMap | VoxelMap:
    """With three more blocked cells in a row."""
    x, y, z = (to_frame(world, padded(point)) // world.resolution).astype(int)
    if isinstance(world, VoxelMap):
        cubes = [(x + step, y, z, 1) for step in range(3)]
        return replace(world, occupied=np.vstack([world.occupied, cubes]))
    blocked = world.blocked.copy()
    blocked[y, x : x + 3] = True
    return replace(world, blocked=blocked)


def replans(mission: Scenario, count: int) -> Iterator[tuple[float, float, float]]:
    """Block each plan somewhere. Yields the seconds for boxes alone and for a plan, and success."""
    first, hop, rng = mission.map, replace(mission, map=None), np.random.default_rng(0)
    planner, world, cache = Planner(first), first, CoverCache()
    plan, bare = planner.plan(hop), replace(mission, regions={})
    cover_of(bare, "boxes", cache=cache)
    for turn in range(1, count + 1):
        flight = plan.trajectory
        if flight is None or turn % _ROUNDS == 0:
            world = replace(first)
        else:
            world = blocked_at(world, flight(rng.uniform(0.3, 0.7) * flight.duration))
        began = time.process_time()
        planner.update_map(world)
        plan = planner.plan(hop)
        planned = time.process_time()
        cover_of(replace(bare, map=world), "boxes", cache=cache)
        yield time.process_time() - planned, planned - began, plan.trajectory is not None


def missions(data: Path | None) -> Iterator[tuple[str, Scenario]]:
    def hop(world: GridMap | VoxelMap, start: Floats, goal: Floats) -> Scenario:
        return Scenario(task="true", map=world, start=start, goal=goal, radius=0.2, limits=_LIMITS)

    grid = warehouse(2000, 2000)
    yield "Generated warehouse, 2000 x 2000 cells: a hop", hop(grid, *next(iter(hops(grid, 1)))[:2])
    yield "Generated storey, 336,000 voxels: a hop", hop(storey(), (2, 2, 1.3), (27, 22, 1.3))
    if data is not None:
        yield "Nav2's warehouse, 1674 x 1006 cells: six stops", real_mission("warehouse", data)
        yield "OctoMap's corridor, 428,000 cubes: a hop", real_mission("corridor", data)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of the real maps")
    print("| Map and mission | Planned | Updated boxes | Certified plan | 90% of plans |")
    print("|---" * 5 + "|")
    for name, mission in missions(parser.parse_args().data):
        cover, whole, planned = np.transpose(list(replans(mission, _CHANGES)))
        times = np.median(cover), np.median(whole), np.quantile(whole, 0.9)
        figures = " | ".join(f"{1e3 * each:.0f} ms" for each in times)
        print(f"| {name} | {planned.sum():.0f}/{_CHANGES} | {figures} |")


if __name__ == "__main__":
    main()
