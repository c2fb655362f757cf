from itertools import product
from math import inf, nan

import numpy as np
import pytest

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope

SQUARE = [[1, 0], [-1, 0], [0, 1], [0, -1]]


@pytest.mark.parametrize(
    ("make", "arguments", "cause"),
    [
        (Box, ([0, nan], [1, 1]), "min holds a number that is not finite"),
        (Box, ([0, 0], [inf, 1]), "max holds a number that is not finite"),
        (Box, ([0, 2], [1, 1]), "reversed: in y"),
        (Box, ([0, 0], [1, 1, 1]), "max has 3"),
        (Box, ([0], [1]), "two or three"),
        (Box, (["a", 0], [1, 1]), "only numbers"),
        (Ellipsoid, ([0, 0], 0), "must be positive"),
        (Ellipsoid, ([0, 0], [1, 1, 1]), "2 radii"),
        (Polytope, (SQUARE, [1, -2, 1, 1]), "empty"),
        (Polytope, (SQUARE, [1, -1, 1, 1]), "flat"),
        (Polytope, (SQUARE[:3], [1, 1, 1]), "unbounded"),
        (Polytope, (SQUARE[:2], [1, 1]), "unbounded"),
        (Polytope, (SQUARE, [1, 1]), "each of the 4 rows"),
        (Polytope, ([*SQUARE, [0, 0]], [1] * 5), "row 4 of A is zero"),
        (Polytope.from_vertices, ([[0, 0], [1, 1], [2, 2]],), "flat"),
        (Polytope.from_vertices, ([],), "rows of two or three"),
    ],
)
def test_bad_shapes_are_refused(make, arguments, cause):
    with pytest.raises(InputError, match=cause):
        make(*arguments)


@pytest.mark.parametrize(("dimension", "shift"), list(product((2, 3), (0.0, 5e6))))
def test_faces_and_vertices_describe_the_same_polytope(dimension, shift):
    points = np.random.default_rng(0).normal(size=(12, dimension)) + shift
    hull = Polytope.from_vertices(points)
    faces = Polytope(3 * hull.A, 3 * hull.b)
    assert hull.depth(points).min() > -1e-8
    assert np.abs(hull.depth(faces.vertices)).max() < 1e-7
    np.testing.assert_allclose(faces.bounds(), [points.min(0), points.max(0)], rtol=0, atol=1e-6)


def test_a_cube_has_six_faces_and_the_depth_of_its_box():
    cube = Polytope.from_vertices(list(product((0, 1), repeat=3)))
    points = np.random.default_rng(0).normal(size=(50, 3))
    assert len(cube.b) == 6
    np.testing.assert_allclose(cube.depth(points), Box([0, 0, 0], [1, 1, 1]).depth(points))


def test_an_ellipsoid_measures_depth_by_its_least_radius():
    depths = Ellipsoid([1, 0], [4, 2]).depth(np.array([[1, 0], [3, 0], [1, 4]]))
    assert depths.tolist() == [2, 1, -2]
