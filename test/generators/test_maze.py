import networkx as nx
import numpy as np
import pytest

from stl_admm_planner.errors import InputError
from stl_admm_planner.generators.maze import maze_scenario, wall_between
from stl_admm_planner.validation import validate


@pytest.mark.parametrize(("size", "seed"), [(3, 0), (5, 1), (10, 2)])
def test_the_cells_form_a_tree(size, seed):
    scenario = maze_scenario(size, seed)
    validate(scenario)
    cells = nx.grid_2d_graph(size, size)
    for a, b in list(cells.edges):
        between = (np.array(a) + b) / 2 + 0.5
        if any(wall.depth(between) > 0 for wall in scenario.obstacles):
            cells.remove_edge(a, b)
    assert nx.is_tree(cells)
    assert len({tuple(region.min) for region in scenario.regions.values()}) == 4


def test_the_seed_decides_the_walls():
    def walls(seed):
        return [(*wall.min, *wall.max) for wall in maze_scenario(6, seed).obstacles]

    assert walls(1) == walls(1) != walls(2)


def test_a_maze_needs_room_for_its_regions():
    with pytest.raises(InputError, match=r"size: .* at least 3"):
        maze_scenario(2, 0)


@pytest.mark.parametrize("size", [3, 4, 10])
def test_with_loops_there_is_a_way_round_every_door(size):
    for seed in range(10):
        walls = {(*wall.min, *wall.max) for wall in maze_scenario(size, seed, loops=True).obstacles}
        cells = nx.grid_2d_graph(size, size)
        for a, b in list(cells.edges):
            if (*wall_between(a, b).min, *wall_between(a, b).max) in walls:
                cells.remove_edge(a, b)
        assert nx.is_connected(cells)
        assert not nx.has_bridges(cells)
        assert size < 10 or len(walls) > 50
