"""Random caves, with the rescue task of Pries et al.

Chambers are joined by winding tunnels, and by shafts where their depths differ much. The task's
deadlines come from a tour along the middle of those passages, so every cave has a plan.
"""

import math
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path
from scipy.spatial import Delaunay

from stl_admm_planner.errors import InputError
from stl_admm_planner.generators.rock import hollow
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.geometry.worlds import MeshMap
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.scenario import Limits, Scenario
from stl_admm_planner.team import Team

_EXTENT = np.array([440.0, 300.0])
_SPACING = 52.0  # the least distance between chambers, seen from above
_LOOPS = 5
_SHAFT = 16.0  # a greater difference in depth is crossed by a shaft
_SITES = ("Randy3", "Phone1", "Randy1", "Phone2", "Randy2")  # in the order of the tour
_HALF_SITE = np.array([3.0, 3.0, 2.0])
_SPEED, _ACCELERATION = 5.0, 3.0
# The tour is slower than the limits, and is given time to turn in each chamber and to dwell.
_PACE, _TURN, _DWELL = 4.2, 2.0, 5.0
_LONGEST = 300.0  # seconds
_PADS = {"alpha": -2.0, "bravo": 0.0, "charlie": 2.0}  # the y of each drone's place in the base


def cave_scenario(seed: int = 0) -> Scenario:
    """Reach one patient at once, and two more after finding their phones; then return to base."""
    if seed < 0:
        raise InputError("seed", f"must be zero or positive, not {seed}")
    rng = np.random.default_rng(seed)
    chambers = _chambers(rng)
    tunnels = {(a, b): _tunnel(chambers[a], chambers[b], rng) for a, b in _links(chambers, rng)}
    balls = [*(_widened(line, rng) for line in tunnels.values()), *_rooms(chambers, rng)]
    vertices, faces = hollow(np.concatenate(balls), rng)
    sites, end = _tour(chambers, tunnels, rng)
    centres = dict(sorted(zip(_SITES, chambers[sites], strict=True))) | {"Base": chambers[0]}
    dwell = f"G[0,{_DWELL:g}]"
    parts = [*_rescues(end, dwell), f"F[{0.75 * end:g},{end:g}] {dwell} Base"]
    return Scenario(
        name=f"cave-{seed}",
        map=MeshMap(name="the cave", vertices=vertices, faces=faces),
        regions={name: Box(at - _HALF_SITE, at + _HALF_SITE) for name, at in centres.items()},
        start=chambers[0].tolist(),
        horizon=end,
        radius=0.5,
        limits=Limits(velocity=_SPEED, acceleration=_ACCELERATION),
        task=" & ".join(parts),
    )


def cave_team(seed: int = 0) -> Team:
    """Three drones share the same rescue, and whichever reaches a patient stays there."""
    cave = cave_scenario(seed)
    assert cave.horizon is not None
    pads = {name: [0.0, y, 0.0] for name, y in _PADS.items()}
    return Team(
        robots={name: replace(cave, task="true", start=at) for name, at in pads.items()},
        task=" & ".join(f"any({rescue})" for rescue in _rescues(cave.horizon, "G")),
        downwash=2.0,
        minimise="last",
    )


def _rescues(end: float, dwell: str) -> list[str]:
    late = f"{0.75 * end:g}"
    parts = [f"(!Randy{i} U[0,{late}] Phone{i}) & F[0,{late}] {dwell} Randy{i}" for i in (1, 2)]
    return [*parts, f"F[0,{0.3 * end:g}] {dwell} Randy3"]


def _chambers(rng: np.random.Generator) -> Floats:
    """Centres in whole metres, scattered over an oval. The base is first, at the origin."""
    middle = np.array([0.3 * _EXTENT[0], 0.0])
    spots = [np.zeros(2)]
    for spot in rng.uniform(-1, 1, (600, 2)):
        place = middle + spot * _EXTENT / 2
        if spot @ spot < 1 and np.linalg.norm(spots - place, axis=1).min() > _SPACING:
            spots.append(place)
    depths = 0.08 * np.linalg.norm(spots, axis=1) + rng.choice([0, 0, 5, 26], len(spots))
    return np.column_stack([spots, depths[0] - depths]).round()


def _links(chambers: Floats, rng: np.random.Generator) -> list[tuple[int, int]]:
    """A spanning tree of neighbouring chambers, and a few more tunnels that close loops."""
    costs = np.zeros((len(chambers),) * 2)
    for triangle in Delaunay(chambers[:, :2]).simplices:
        for a, b in combinations(sorted(triangle), 2):
            costs[a, b] = np.linalg.norm(chambers[a, :2] - chambers[b, :2])
    tree = minimum_spanning_tree(costs * rng.uniform(1, 1.6, costs.shape)).toarray() > 0
    spare = np.argwhere((costs > 0) & (costs < 1.8 * _SPACING) & ~tree & ~tree.T)
    return [(a, b) for a, b in [*np.argwhere(tree), *rng.permutation(spare)[:_LOOPS]]]


def _tunnel(start: Floats, end: Floats, rng: np.random.Generator) -> Floats:
    """A centre line, as points under a metre apart."""
    step = end - start
    along, up = np.linspace(0, 1, 200), np.array([0.0, 0.0, 1.0])
    climb = along
    if abs(step[2]) > _SHAFT:  # the advance pauses while the height changes
        climb = np.clip((along - rng.uniform(0.3, 0.45)) / 0.25, 0, 1)
        along = (along - 0.25 * climb) / 0.75
    waves = np.sin(np.pi * np.outer(along, [1, 2, 3, 4]))
    line = start + np.outer(along, step * (1 - up)) + np.outer(climb, step * up)
    line += np.outer(waves @ (rng.uniform(-1, 1, 4) * [0.14, 0.11, 0.07, 0.04]), np.cross(step, up))
    line += np.outer(waves @ rng.uniform(-1.5, 1.5, 4), up)
    return np.asarray(gaussian_filter1d(line, 6, axis=0, mode="nearest"))


def _widened(line: Floats, rng: np.random.Generator) -> Floats:
    """Balls along a centre line, as rows of x, y, z and radius."""
    swell = gaussian_filter1d(rng.normal(size=len(line)), 10)
    radii = rng.uniform(2.5, 3.3) + 0.5 * np.tanh(swell / swell.std())
    return np.column_stack([line, radii])[::2]


def _rooms(chambers: Floats, rng: np.random.Generator) -> list[Floats]:
    """Each chamber is a ball that can hold a site, and a flat cluster of lobes around it."""
    rooms = []
    for centre in chambers:
        size = rng.uniform(3, 10)
        lobes = centre + size * rng.uniform(-1, 1, (9, 3)) * [1, 1, 0.2]
        rooms.append(np.vstack([[*centre, 6.0], np.column_stack([lobes, rng.uniform(4, 7, 9)])]))
    return rooms


def _tour(
    chambers: Floats, tunnels: dict[tuple[int, int], Floats], rng: np.random.Generator
) -> tuple[Ints, float]:
    """The sites' chambers, as far apart as a short mission allows, and the final time."""
    times = np.zeros((len(chambers),) * 2)
    for link, line in tunnels.items():
        times[link] = np.linalg.norm(np.diff(line, axis=0), axis=1).sum() / _PACE + _TURN
    times = shortest_path(times, directed=False)
    sites = 1 + np.argsort(rng.random((20_000, len(chambers) - 1)))[:, : len(_SITES)]
    stops = np.pad(sites, ((0, 0), (1, 1)))
    legs = np.array([times[a, b] for a, b in pairwise(stops.T)])
    done = np.cumsum(legs + _DWELL, axis=0)
    ends = np.max([done[0] / 0.3, done[-2] / 0.75, done[-1]], axis=0)
    for patient in (3, 5):  # no leg up to a phone may pass through its patient's chamber
        for leg in range(patient - 1):
            detour = times[stops[:, leg : leg + 2], stops[:, [patient]]].sum(axis=1) - legs[leg]
            ends[detour < _TURN] = np.inf
    places = chambers[stops[:, :-1]]
    gaps = [np.linalg.norm(a - b, axis=1) for a, b in combinations(places.swapaxes(0, 1), 2)]
    spread = np.min(gaps, axis=0) + np.mean(gaps, axis=0)
    best = np.lexsort((-spread, np.maximum(ends, _LONGEST)))[0]
    return sites[best], 20.0 * math.ceil(ends[best] / 20)
