import numpy as np
import pytest

from stl_admm_planner import Box, Scenario
from stl_admm_planner.viz.planes import planes_of


def planes(task, dimension):
    room = Box([0] * dimension, [10] * dimension)
    return list(planes_of(Scenario(task=task, start=[1] * dimension, workspace=room)))


def test_a_line_ends_at_the_bounds_and_points_to_where_it_holds():
    ((text, inward, corners),) = planes("G (x + 2*y <= 4) & F (x + 2*y <= 4)", 2)
    assert text == "x + 2*y <= 4"
    np.testing.assert_allclose(inward, np.array([-1, -2]) / 5**0.5)
    np.testing.assert_allclose(sorted(corners.tolist()), [[0, 2], [4, 0]], atol=1e-9)


def test_a_band_has_two_sides_that_face_each_other():
    sides = {(*set(p.corners[:, 0]), p.inward[0]) for p in planes("G (abs(x - 3) <= 1)", 3)}
    assert sides == {(2, 1), (4, -1)}


def test_the_corners_of_a_slanting_plane_go_round_it():
    ((_, _, hexagon),) = planes("G (x + y + z <= 15)", 3)
    sides = np.linalg.norm(hexagon - np.roll(hexagon, 1, axis=0), axis=1)
    np.testing.assert_allclose(sides, [50**0.5] * 6)


@pytest.mark.parametrize(("task", "count"), [("x <= 11", 0), ("x + y >= 0", 0), ("x <= 10", 1)])
@pytest.mark.parametrize("dimension", [2, 3])
def test_only_what_crosses_the_bounds_or_lies_along_them_is_kept(task, count, dimension):
    assert len(planes(f"G ({task})", dimension)) == count
