"""The peer on mazes: Drake's graph of convex sets, on the product of regions and automaton."""

import logging
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from benchmarks.measure import Row, clocked
from benchmarks.sampled import collides
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.scenario import Scenario

GOAL = "Goal"
_TOLERANCE = 1e-4  # metres


class Setting(NamedTuple):
    degree: int
    continuity: int


SETTINGS = {"smooth": Setting(5, 2), "linear": Setting(1, 0)}


class Product(NamedTuple):
    shapes: list[Shape]
    edges: list[tuple[int, int]]
    starts: list[int]
    end: int


def product_graph(maze: Scenario, cover: Sequence[Shape]) -> Product:
    """The reachable pairs of a region and the set of targets seen.

    A target is a vertex only where it is new, and the goal only once all are seen.
    """
    shapes = [*cover, *(s for name, s in maze.regions.items() if name != GOAL), maze.regions[GOAL]]
    goal, targets = len(shapes) - 1, frozenset(range(len(cover), len(shapes) - 1))
    lower, upper = np.array([shape.bounds() for shape in shapes]).swapaxes(0, 1)
    meet = (np.maximum(lower[:, None], lower) <= np.minimum(upper[:, None], upper)).all(axis=2)
    np.fill_diagonal(meet, False)
    meet[goal] = False
    start = np.array(maze.start)
    vertices = [(i, frozenset[int]()) for i, s in enumerate(cover) if s.depth(start) >= 0]
    index = {vertex: number for number, vertex in enumerate(vertices)}
    starts, edges = list(index.values()), []
    for number, (region, seen) in enumerate(vertices):  # the list grows as it is walked
        for other in np.flatnonzero(meet[region]).tolist():
            if other in seen or (other == goal and seen != targets):
                continue
            vertex = (other, seen | (targets & {other}))
            if vertex not in index:
                index[vertex] = len(vertices)
                vertices.append(vertex)
            edges.append((number, index[vertex]))
    return Product([shapes[region] for region, _ in vertices], edges, starts, index[goal, targets])


def solve(maze: Scenario, cover: Sequence[Shape], setting: Setting) -> Row:
    """Time the relaxation and its rounding, but not the building of the problem."""
    product = product_graph(maze, cover)
    problem, source, sink = _problem(maze, product, setting)
    options = _drake("geometry.optimization").GraphOfConvexSetsOptions()
    options.solver = options.restriction_solver = _drake("solvers").ClarabelSolver()
    options.convex_relaxation, options.max_rounded_paths = True, 5
    options.preprocessing = False  # on mazes it costs more than it saves
    row: Row = {"vertices": len(product.shapes), "edges": len(product.edges)}
    with clocked(row):
        curve, result = problem.SolvePath(source, sink, options)
    if not result.is_success():
        return {**row, "status": "not_found"}
    pieces = [curve.segment(i) for i in range(curve.get_number_of_segments())]
    points = np.hstack(
        [p.vector_values(np.linspace(p.start_time(), p.end_time(), 200)) for p in pieces]
    ).T
    visits = all(shape.depth(points).max() >= -_TOLERANCE for shape in maze.regions.values())
    ends = maze.regions[GOAL].depth(points[-1]) >= -_TOLERANCE
    valid = visits and ends and not collides(maze, points, _TOLERANCE)
    duration = curve.end_time() - curve.start_time()
    return {**row, "status": "success" if valid else "invalid", "duration": duration}


def _problem(maze: Scenario, product: Product, setting: Setting) -> tuple[Any, Any, Any]:
    geometry = _drake("geometry.optimization")
    problem = _drake("planning").GcsTrajectoryOptimization(2)
    sets = [geometry.HPolyhedron.MakeBox(*shape.bounds()) for shape in product.shapes]
    body = problem.AddRegions(sets, product.edges, setting.degree, h_min=1e-2, h_max=50.0)
    source = problem.AddRegions([geometry.Point(np.array(maze.start))], 0, h_min=0.0, h_max=0.0)
    sink = problem.AddRegions([sets[product.end]], 0, h_min=0.0, h_max=0.0)
    ends = [
        problem.AddEdges(source, body, edges_between_regions=[(0, i) for i in product.starts]),
        problem.AddEdges(body, sink, edges_between_regions=[(product.end, 0)]),
    ]
    speed = np.broadcast_to(np.array(maze.limits.velocity, float), 2)
    body.AddTimeCost()
    body.AddVelocityBounds(-speed, speed)
    for order in range(1, setting.continuity + 1):
        body.AddPathContinuityConstraints(order)
        for end in ends:
            end.AddZeroDerivativeConstraints(order)
    return problem, source, sink


def _drake(module: str) -> Any:
    """Drake is optional, so it is imported only when it is used."""
    found = import_module(f"pydrake.{module}")
    logging.getLogger("drake").setLevel(logging.WARNING)
    return found
