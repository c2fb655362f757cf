"""Every projection and proximal step, against cvxpy with ECOS."""

import cvxpy as cp
import numpy as np
import pytest

from stl_admm_planner.geometry.limits import limit_rows
from stl_admm_planner.geometry.margins import Assignment, chain_margin, proximal_margin
from stl_admm_planner.geometry.projection import SCRATCH, nearest_point
from stl_admm_planner.geometry.sets import GAIN, padded, rows_of
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope
from stl_admm_planner.graph.pareto import MarginRange
from stl_admm_planner.graph.schedule import Schedule, largest_shift
from stl_admm_planner.solver.admm.slack import Timing, fit_durations, project_cone


def solve(objective, constraints):
    problem = cp.Problem(objective, constraints)
    problem.solve(solver=cp.ECOS, abstol=1e-9, reltol=1e-9)
    return problem


def random_shape(rng, dimension, spread):
    centre, size = rng.uniform(-spread, spread, dimension), rng.uniform(1, 2, dimension)
    if (kind := rng.integers(3)) == 2:
        corners = np.concatenate([np.eye(dimension), -np.eye(dimension)]) * 1.5
        return Polytope.from_vertices(centre + corners + rng.uniform(-0.3, 0.3, corners.shape))
    return Ellipsoid(centre, size) if kind else Box(centre - size, centre + size)


def depth(shape, x):
    if isinstance(shape, Box):
        return cp.min(cp.hstack([x - shape.min, shape.max - x]))
    if isinstance(shape, Polytope):
        return cp.min(shape.b - shape.A @ x)
    return (1 - cp.norm((x - shape.center) / shape.radii)) * shape.radii.min()


def set_rows(wall, region):
    """A wall carries no margin, and a region does."""
    rows = np.concatenate([rows_of(wall), rows_of(region)])
    rows[len(rows_of(wall)) :, GAIN] = 1.0
    return rows


@pytest.mark.parametrize("seed", range(60))
def test_projection_onto_an_intersection(seed):
    rng, dimension = np.random.default_rng(seed), 2 + seed % 2
    wall, region = (random_shape(rng, dimension, 1.5) for _ in range(2))
    point, margin = rng.uniform(-4, 4, dimension), rng.uniform(0, 0.6)
    x = cp.Variable(dimension)
    inside = [depth(wall, x) >= 0, depth(region, x) >= margin]
    exact = solve(cp.Minimize(cp.sum_squares(x - point)), inside)

    nearest = padded(point)
    found = nearest_point(set_rows(wall, region), margin, nearest, np.empty(SCRATCH))
    assert found == exact.status.startswith("optimal")
    if found:
        assert nearest[:dimension] == pytest.approx(x.value, abs=3e-4)
        assert wall.depth(nearest[:dimension]) > -1e-9
        assert region.depth(nearest[:dimension]) > margin - 1e-9


@pytest.mark.parametrize("seed", range(16))
def test_spatial_prox_over_a_path(seed):
    rng, dimension, count = np.random.default_rng(seed), 2 + seed % 2, 3
    shapes = [[random_shape(rng, dimension, 0.3) for _ in range(2)] for _ in range(count)]
    points, weights = rng.uniform(-1.5, 1.5, (count, 4, dimension)), rng.uniform(0.5, 2, count)
    reward = 10 ** rng.uniform(0.3, 1.5)
    xs, margin = [cp.Variable((4, dimension)) for _ in shapes], cp.Variable()
    inside = [margin >= 0, margin <= 0.5]
    for (wall, region), x in zip(shapes, xs, strict=True):
        inside += [c for p in x for c in (depth(wall, p) >= 0, depth(region, p) >= margin)]
    moved = sum(w * cp.sum_squares(x - p) for w, x, p in zip(weights, xs, points, strict=True))
    exact = solve(cp.Maximize(reward * margin - moved / 2), inside)

    blocks = [set_rows(*pair) for pair in shapes]
    start, nearest = np.cumsum([0, *map(len, blocks)]), np.empty((count, 4, 3))
    task = Assignment(
        start, np.concatenate(blocks), np.arange(count), padded(points), weights, nearest,
        np.empty(SCRATCH),
    )  # fmt: skip
    found, value = proximal_margin(task, 0, count, reward, 0.0, 0.5)
    assert (found, value) == pytest.approx((float(margin.value), exact.value), abs=2e-4)
    assert nearest[..., :dimension] == pytest.approx(np.array([x.value for x in xs]), abs=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_widest_margin_at_which_two_sets_meet(seed):
    rng, dimension = np.random.default_rng(seed), 2 + seed % 2
    shapes = [random_shape(rng, dimension, 0.4) for _ in range(4)]
    x, margin = cp.Variable(dimension), cp.Variable()
    inside = [depth(shape, x) >= margin * (index % 2) for index, shape in enumerate(shapes)]
    solve(cp.Maximize(margin), inside)

    blocks = [set_rows(*shapes[:2]), set_rows(*shapes[2:])]
    start = np.cumsum([0, *map(len, blocks)])
    found = chain_margin(start, np.concatenate(blocks), np.arange(2), 0.0, 5.0)
    assert found == pytest.approx(margin.value, abs=1e-5)


@pytest.mark.parametrize("by_axis", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_projection_onto_a_derivative_cone(seed, by_axis):
    rng = np.random.default_rng(seed)
    points, power = rng.normal(size=(6, 3)), rng.choice([-30.0, -1.0, 0.3, 1.0, 9.0])
    weight, limit = rng.uniform(0.5, 4), rng.uniform(0.5, 2, 3)
    x, t = cp.Variable((6, 3)), cp.Variable()
    cone = [cp.abs(p) <= limit * t if by_axis else cp.norm(p) <= limit[0] * t for p in x]
    solve(cp.Minimize(cp.sum_squares(x - points) + weight * cp.square(t - power)), cone)

    rows = limit_rows(limit if by_axis else limit[0], 3)
    found = project_cone(points, (0, 6), power, weight, rows, (0, len(rows)), np.empty((3, 5)))
    assert found == pytest.approx(t.value, abs=5e-4)
    assert points == pytest.approx(x.value, abs=5e-4)


def random_schedule(rng, count):
    """Bounds that some timing meets with room to spare."""
    times = np.append(0, rng.uniform(0.5, 2, count).cumsum())
    earlier, later = np.array([rng.choice(count + 1, 2, replace=False) for _ in range(7)]).T.copy()
    limits = times[later] - times[earlier] + rng.uniform(0.1, 1, 7)
    return Schedule(earlier, later, rng.integers(0, 2, 7).astype(float), limits)


def schedule_constraints(schedule, durations, theta):
    times = cp.hstack([np.zeros(1), cp.cumsum(durations)])
    spans = times[schedule.later] - times[schedule.earlier]
    return [spans + schedule.shares * theta <= schedule.limits, durations >= 0.2, theta >= 0]


@pytest.mark.parametrize("reward", [0.0, 0.3, 5.0])
@pytest.mark.parametrize("seed", range(10))
def test_temporal_projection_and_prox(seed, reward):
    rng, count = np.random.default_rng(seed), 6
    schedule, high = random_schedule(rng, count), 2.0 * (reward > 0)
    durations, weights = rng.uniform(-0.5, 3, count), rng.uniform(0.5, 2, count)
    x, theta = cp.Variable(count), cp.Variable()
    objective = cp.Maximize(reward * theta - weights @ cp.square(x - durations) / 2)
    solve(objective, [*schedule_constraints(schedule, x, theta), theta <= high])

    clocks = Timing(schedule, weights, np.full(count, 0.2), np.zeros(7 + count))
    found = fit_durations(clocks, durations, MarginRange(0.0, high, reward), 20_000)
    assert found == pytest.approx(theta.value, abs=5e-4)
    assert durations == pytest.approx(x.value, abs=5e-4)


@pytest.mark.parametrize("seed", range(10))
def test_largest_shift(seed):
    schedule, theta = random_schedule(np.random.default_rng(seed), 6), cp.Variable()
    solve(cp.Maximize(theta), [*schedule_constraints(schedule, cp.Variable(6), theta), theta <= 9])
    assert largest_shift(schedule, np.full(6, 0.2), 9.0) == pytest.approx(theta.value, abs=1e-4)
