from itertools import pairwise, product

import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse.csgraph import connected_components

from stl_admm_planner.errors import InputError
from stl_admm_planner.generators.maze import maze_scenario
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.maps.cover import cover_of
from stl_admm_planner.scenario import Scenario

SIDE = 10


def boxes_of(start=(0, 0), refinement=0, **world):
    world.setdefault("workspace", Box([0] * len(start), [SIDE] * len(start)))
    sets = cover_of(Scenario(task="true", start=start, **world), refinement=refinement).sets
    return np.stack([sets.lower, sets.upper], axis=1)[..., : len(start)]


def components(boxes):
    shared = np.minimum(boxes[:, None, 1], boxes[:, 1]) - np.maximum(boxes[:, None, 0], boxes[:, 0])
    return connected_components((shared > 0).all(axis=2))[0]


def cells(lower, upper):
    return tuple(slice(max(int(a), 0), int(b)) for a, b in zip(lower, upper, strict=True))


@pytest.mark.parametrize(("dimension", "with_free"), list(product((2, 3), (False, True))))
def test_on_a_lattice_the_cover_is_exact_maximal_and_connected(dimension, with_free):
    rng = np.random.default_rng(dimension)

    def random_boxes(count, longest):
        corners = rng.integers(-1, SIDE - 1, (count, dimension))
        return [Box(c, c + rng.integers(1, longest, dimension)) for c in corners]

    for _ in range(40):
        free, obstacles = random_boxes(10 * with_free, 8), random_boxes(rng.integers(15), 5)
        clear = np.full((SIDE,) * dimension, not with_free)
        for box in free + obstacles:
            clear[cells(box.min, box.max)] = box in free
        boxes = boxes_of((0,) * dimension, free=free, obstacles=obstacles)
        covered, walled = np.zeros_like(clear), np.pad(clear, 1)
        for box in boxes:
            covered[cells(*box)] = True
            for side, axis in product((0, 1), range(dimension)):
                larger = box + 1
                larger[side, axis] += 2 * side - 1
                assert not walled[cells(*larger)].all()
        assert (covered == clear).all()
        assert components(boxes) == ndimage.label(clear)[1]


def test_rounding_opens_no_slit():
    wall = [Box([4, 1e-12], [5, 0.3]), Box([4, 0.1 + 0.2], [5, SIDE])]
    assert components(boxes_of(obstacles=wall)) == len(boxes_of(obstacles=wall)) == 2


def test_a_shared_face_is_bridged():
    boxes = boxes_of(workspace=None, free=[Box([0, 0], [2, 2]), Box([2, 1], [4, 3])])
    assert sorted(boxes.reshape(-1, 4).tolist()) == [[0, 0, 2, 2], [0, 1, 4, 2], [2, 1, 4, 3]]


@pytest.mark.parametrize("start", [(3.6, 3.6), (6.3, 3.6), (3.7, 6.3, 6.3), (3.6, 5, 6.4)])
@pytest.mark.parametrize("refinement", [0, 1])
def test_the_radius_is_kept_and_a_start_off_a_corner_is_held(start, refinement):
    obstacle = Box([4] * len(start), [6] * len(start))
    boxes = boxes_of(start, refinement, obstacles=[obstacle], radius=0.5)
    gaps = np.maximum(np.maximum(boxes[:, 0] - obstacle.max, obstacle.min - boxes[:, 1]), 0)
    assert np.linalg.norm(gaps, axis=1).min() >= 0.5 - 1e-12
    assert (boxes.min(), boxes.max()) == (0.5, SIDE - 0.5)
    assert ((boxes[:, 0] <= start) & (start <= boxes[:, 1])).all(axis=1).any()
    assert components(boxes) == 1


def test_a_finer_cover_opens_a_diagonal_gap():
    world = {"obstacles": [Box([0, 0], [4, 4]), Box([4.9, 4.9], [SIDE, SIDE])], "radius": 0.5}
    assert components(boxes_of((1, 9), 0, **world)) == 2
    assert components(boxes_of((1, 9), 1, **world)) == 1


def test_a_maze_is_covered_by_its_corridors():
    maze = maze_scenario(12, seed=3)
    cover, corridors = cover_of(maze), 0
    for line, flip in product(np.arange(12) + 0.5, (1, -1)):
        gates = np.array([(along, line)[::flip] for along in range(1, 12)])
        is_open = np.max([wall.depth(gates) for wall in maze.obstacles], axis=0) < 0
        corridors += sum(now and not before for before, now in pairwise([False, *is_open]))
    assert cover.exact
    assert len(cover.sets.lower) == corridors


def test_what_cannot_be_covered_is_refused():
    with pytest.raises(InputError, match="no free space is left"):
        boxes_of(obstacles=[Box([0, 0], [SIDE, SIDE])])
