"""A sparse lattice's slack and flood, against the same on a dense one."""

import numpy as np
import pytest
from scipy import ndimage

from stl_admm_planner.maps import stamping
from stl_admm_planner.maps.lattice import indices_at
from stl_admm_planner.maps.niche import _nearest_points
from stl_admm_planner.maps.space_survey import Gauge, flooded
from stl_admm_planner.maps.survey import LatticeFrame

INSIDE = np.array([[1, 3, 2], [25, 20, 17]])
GAUGE = Gauge(radius=0.6, aligned=False, least=0.13)


def triangles(rng):
    """Small ones, large ones, slivers, lines and points."""
    walls = rng.uniform(-2, 28, (150, 1, 3)) + rng.normal(size=(150, 3, 3))
    walls[:4] = rng.uniform(-30, 60, (4, 3, 3))
    walls[4:40, 2] = (
        walls[4:40, 0] + rng.uniform(-2, 2, (36, 1)) * np.diff(walls[4:40], axis=1)[:, 0]
    )
    walls[4:20, 2] += rng.normal(size=(16, 3)) * np.logspace(-14, -4, 16)[:, None]
    walls[40:50, 1], walls[50:60, 2] = walls[40:50, 0], walls[50:60, 1]
    walls[60:70, 1:] = walls[60:70, :1]
    return walls


def boxes(rng):
    lower = rng.uniform(-2, 28, (80, 3))
    return np.stack([lower, lower + rng.exponential(3, (80, 3))], axis=1)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("make", [triangles, boxes])
def test_the_slack_is_the_distance_wherever_the_seed_leads(make, seed, monkeypatch):
    monkeypatch.setattr(stamping, "_FEW", 10)  # so that two threads share them
    walls, shape = make(np.random.default_rng(seed)), tuple(INSIDE[1] - INSIDE[0] + 1)
    points = np.argwhere(np.ones(shape)) + INSIDE[0]
    squares = [((_nearest_points(walls, at) - at) ** 2).sum(axis=1).min() for at in 1.0 * points]
    slack = np.minimum(np.sqrt(np.maximum(np.array(squares) - 0.75, 0)) - GAUGE.radius, 0.4)
    parts = ndimage.label((slack >= GAUGE.least).reshape(shape))[0].ravel()
    joined = parts == np.bincount(parts)[1:].argmax() + 1
    frame = LatticeFrame(np.array([100.0, -7.0, 3.0]), np.eye(3), 0.3)
    arguments = frame, np.array([5, 4, 4]), INSIDE, points[joined][:1], GAUGE
    lattice, found = flooded(frame.world(walls), *arguments, 10**6, lambda _: None)
    assert np.count_nonzero(found > 0) == joined.sum() > 100
    assert np.allclose(found[indices_at(lattice, points)], np.where(joined, slack, -1), atol=1e-6)
    assert flooded(frame.world(walls), *arguments, joined.sum() - 1, lambda _: None) is None
