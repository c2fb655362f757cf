"""Missions at the size that people bring."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.cases import Scope
from benchmarks.figures import number, table
from benchmarks.measure import Row, afresh, planned
from stl_admm_planner import Box, Ellipsoid, Limits, Polytope, Scenario
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.runtime.arrays import Floats

FIELD = Scenario(
    task="true",
    start=(2, 2),
    goal=(2, 2),
    workspace=Box((0, 0), (400, 400)),
    limits=Limits(velocity=5, acceleration=3),
)


def spots(count: int, seed: int = 0) -> Floats:
    return np.random.default_rng(seed).uniform(8, 392, (count, 2))


def stops_at(places: Floats) -> dict[str, Shape]:
    return {f"P{i}": Box(at - 1, at + 1) for i, at in enumerate(places)}


def inspections(count: int, seed: int = 0) -> Scenario:
    regions = stops_at(spots(count, seed))
    return replace(FIELD, regions=regions, task=" & ".join(f"F G[0,2] {n}" for n in regions))


def ordered_stops(count: int) -> Scenario:
    regions = stops_at(spots(count))
    task = " & ".join(f"F (G[0,2] {name}" for name in regions) + ")" * count
    return replace(FIELD, regions=regions, task=task)


def parcels(count: int) -> Scenario:
    parts = (f"F P{i} & G (P{i} -> F P{count + i})" for i in range(count))
    return replace(FIELD, regions=stops_at(spots(2 * count)), task=" & ".join(parts))


def patrol(hours: float, sites: int = 4) -> Scenario:
    """Sites round a building, each once a minute."""
    corners = [(5, 5), (25, 5), (25, 25), (5, 25)][:sites]
    regions: dict[str, Shape] = {
        f"S{i}": Box(np.add(at, -1), np.add(at, 1)) for i, at in enumerate(corners)
    }
    return Scenario(
        task=" & ".join(f"G[0,{3600 * hours:g}] F[0,60] {name}" for name in regions),
        start=(2, 2),
        workspace=Box((0, 0), (30, 30)),
        obstacles=[Box((12, 12), (18, 18))],
        regions=regions,
        radius=0.3,
        horizon=3600 * hours + 60,
        limits=Limits(velocity=3, acceleration=2),
    )


def no_fly_zones(count: int, timed: bool, dimension: int = 2) -> Scenario:
    """Boxes, balls and polytopes in turn, which fill about a sixth of the ground."""
    rng, extent = np.random.default_rng(0), np.array([1000.0, 1000.0, 60.0][:dimension])
    regions: dict[str, Shape] = {"Goal": Box(0.98 * extent - 5, 0.98 * extent)}
    parts = ["F Goal"]
    for index in range(count):
        centre = extent * rng.uniform(0.06, 0.92, dimension)
        size = rng.uniform(150, 300) / count**0.5
        corners = rng.normal(size=(8, dimension))
        corners = centre + 1.3 * size * corners / np.linalg.norm(corners, axis=1, keepdims=True)
        shapes = Box(centre - size, centre + size), Ellipsoid(centre, size)
        regions[f"N{index}"] = (*shapes, Polytope.from_vertices(corners))[index % 3]
        begin = rng.uniform(0, 90)
        parts.append(f"G{f'[{begin:.2f},{begin + 30:.2f}]' * timed} !N{index}")
    return Scenario(
        task=" & ".join(parts),
        start=(0.01 * extent).tolist(),
        workspace=Box(0 * extent, extent),
        regions=regions,
        limits=Limits(velocity=15, acceleration=5),
    )


MISSIONS: dict[str, Callable[[], Scenario]] = {
    "200 inspection stops": partial(inspections, 200),
    "50 ordered stops with waits": partial(ordered_stops, 50),
    "20 pick-ups with their drop-offs": partial(parcels, 20),
    **{f"A patrol of four sites for {h} h": partial(patrol, h) for h in (1, 2, 4, 8)},
    "A patrol of two sites for 8 h": partial(patrol, 8, 2),
    **{
        f"500 {'timed ' * timed}no-fly zones in {d}-D": partial(no_fly_zones, 500, timed, d)
        for d in (2, 3)
        for timed in (False, True)
    },
}


def real_size(scope: Scope) -> Iterator[Row]:
    for name in scope.some(list(MISSIONS)):
        yield afresh(planned, replace(MISSIONS[name](), name=name))


def real_size_table(rows: list[Row]) -> str:
    keys = ("wall", "cpu", "memory", "duration", "segments")
    lines = ([row["name"], row["status"], *(number(row.get(key)) for key in keys)] for row in rows)
    return table("Mission | Status | Wall, s | CPU, s | MB | Flight, s | Segments", lines)
