import numpy as np
import pytest

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.curves import states_at
from stl_admm_planner.geometry.trajectory import Trajectory

# (t, t^2) from 0 to 1 s, and on to 3 s.
PARABOLA = Trajectory([[[0, 0], [0.5, 0], [1, 1]], [[1, 1], [2, 3], [3, 9]]], [1, 2])


def test_values_and_derivatives_follow_the_polynomial():
    t = np.linspace(0, 3, 13)
    expected = [(t, t**2), (t**0, 2 * t), (0 * t, 2 * t**0), (0 * t, 0 * t), (0 * t, 0 * t)]
    for order, columns in enumerate(expected):
        np.testing.assert_allclose(PARABOLA(t, order), np.column_stack(columns), atol=1e-12)


def test_it_rests_outside_its_span():
    assert PARABOLA([-1, 4, np.inf]).tolist() == [[0, 0], [3, 9], [3, 9]]
    assert not PARABOLA([-1, 4], derivative=1).any()


def test_shapes_and_sizes():
    assert PARABOLA(0.5).shape == (2,)
    assert PARABOLA(np.zeros((4, 5))).shape == (4, 5, 2)
    assert (PARABOLA.degree, PARABOLA.dimension, PARABOLA.duration) == (2, 2, 3)
    assert PARABOLA.knot_times.tolist() == [0, 1, 3]


@pytest.mark.parametrize(
    ("points", "durations"),
    [([], []), ([[[0, 0], [1, 1]]], [1, 1]), ([[[0, 0], [1, 1]], [[1, 1]]], [1, 1])],
)
def test_malformed_segments_are_refused(points, durations):
    with pytest.raises(InputError, match="segments"):
        Trajectory(points, durations)


@pytest.mark.parametrize("degree", [0, 1, 5, 7])
def test_the_kernel_gives_the_same_states_as_a_trajectory(degree):
    rng = np.random.default_rng(degree)
    points = rng.normal(size=(5, degree + 1, 3))
    curve = Trajectory(points, rng.uniform(0.1, 2, 5))
    times = np.append(rng.uniform(0, curve.duration, 30), curve.knot_times[:-1])
    expected = np.stack([curve(times, order) for order in range(4)], axis=1)
    np.testing.assert_allclose(states_at(points, curve.knot_times, times, 4), expected, atol=1e-8)
