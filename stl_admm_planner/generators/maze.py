"""Random mazes: visit three regions in any order, and end in the far corner."""

import random
from itertools import product

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.scenario import Limits, Scenario

Cell = tuple[int, int]

_HALF_WALL = 0.05
_HALF_REGION = 0.3


def maze_scenario(size: int, seed: int, *, loops: bool = False) -> Scenario:
    """A maze of `size` by `size` cells, each 1 m wide, with one route between any two.

    With `loops`, more doors are opened, until there is a way round each of them.
    """
    if size < 3:
        raise InputError("size", f"a maze needs at least 3 cells a side, not {size}")
    rng = random.Random(seed)
    cells = [(x, y) for x in range(size) for y in range(size)]
    doors = _doors(size, rng)
    if loops:
        doors |= _loop_doors(size, doors)
    walls = [
        wall_between((x, y), (u, v))
        for x, y in cells
        for u, v in ((x + 1, y), (x, y + 1))
        if max(u, v) < size and ((x, y), (u, v)) not in doors
    ]
    targets = zip(("R1", "R2", "R3", "Goal"), [*rng.sample(cells[1:-1], 3), cells[-1]], strict=True)
    return Scenario(
        name=f"maze-{size}-{seed}",
        workspace=Box([_HALF_WALL] * 2, [size - _HALF_WALL] * 2),
        obstacles=walls,
        regions={name: _region(cell) for name, cell in targets},
        start=(0.5, 0.5),
        limits=Limits(velocity=2.0, acceleration=4.0),
        task="F R1 & F R2 & F R3 & G F Goal",
    )


def wall_between(a: Cell, b: Cell) -> Box:
    """The wall that parts two neighbouring cells."""
    return Box([c - _HALF_WALL for c in max(a, b)], [c + 1 + _HALF_WALL for c in min(a, b)])


def _doors(size: int, rng: random.Random) -> set[tuple[Cell, Cell]]:
    """The edges of a random depth-first spanning tree, each with its lesser cell first."""
    unseen = set(product(range(size), range(size))) - {(0, 0)}
    trail, doors = [(0, 0)], set()
    while trail:
        x, y = here = trail[-1]
        ahead = [c for c in ((x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)) if c in unseen]
        if not ahead:
            trail.pop()
            continue
        there = rng.choice(ahead)
        unseen.remove(there)
        doors.add((min(here, there), max(here, there)))
        trail.append(there)
    return doors


def _loop_doors(size: int, tree: set[tuple[Cell, Cell]]) -> set[tuple[Cell, Cell]]:
    """Doors that put every edge of a spanning tree on a loop."""
    ways: dict[Cell, list[Cell]] = {cell: [] for cell in product(range(size), range(size))}
    for a, b in tree:
        ways[a].append(b)
        ways[b].append(a)
    parent, depth, reached = {}, {(0, 0): 0}, [(0, 0)]
    for here in reached:
        for there in set(ways[here]) - depth.keys():
            parent[there], depth[there] = here, depth[here] + 1
            reached.append(there)
    looped: set[Cell] = set()  # cells whose door towards the root is on a loop

    def top(cell: Cell) -> Cell:
        while cell in looped:
            cell = parent[cell]
        return cell

    sides = {((x, y), c) for x, y in ways for c in ((x + 1, y), (x, y + 1)) if c in ways}
    walls = sorted(sides - tree)
    # Dead ends need a door anyway, and long loops leave the fewest others to open.
    walls.sort(key=lambda e: (-sum(len(ways[c]) == 1 for c in e), -abs(depth[e[0]] - depth[e[1]])))
    opened = set()
    for wall in walls:
        a, b = map(top, wall)
        while a != b:
            opened.add(wall)
            looped.add(max(a, b, key=depth.__getitem__))
            a, b = top(a), top(b)
    return opened


def _region(cell: Cell) -> Box:
    return Box([c + 0.5 - _HALF_REGION for c in cell], [c + 0.5 + _HALF_REGION for c in cell])
