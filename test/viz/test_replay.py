import json
import re

import numpy as np
import pytest
from test_page import CHROMIUM, browse

from stl_admm_planner import Box, GridMap, Scenario, Trajectory
from stl_admm_planner.viz.replay import save_replay

SCENARIO = Scenario(
    task="F A", start=(0, 0), workspace=Box((0, 0), (10, 10)), regions={"A": Box((7, 7), (10, 10))}
)
TRACK = Trajectory([[[0, 0], [10, 10]]], [10])


def known(time, cells):
    return time, *(GridMap(blocked=b, resolution=1.0) for b in (cells == 2, cells != 1))


def replay(folder, grids, plans=()):
    maps = [known(time, cells) for time, cells in enumerate(grids)]
    save_replay(SCENARIO, TRACK, maps, plans, folder / "replay.html")
    return (folder / "replay.html").read_text("utf-8")


def test_the_changes_add_up_to_each_map_even_as_it_grows(tmp_path):
    rng = np.random.default_rng(0)
    grids = [rng.integers(0, 3, shape) for shape in [(4, 5)] * 3 + [(6, 5)] * 2]
    grids += [grids[-1], np.zeros((2, 2), int)]
    data = json.loads(re.search('json">(.*?)</script>', replay(tmp_path, grids))[1])
    for change, grid in zip(data["replay"]["maps"], grids, strict=True):
        if "layout" in change:
            cells = np.zeros(change["layout"]["shape"], int)
        at = 0
        for skip, count, state in np.reshape(change["runs"], (-1, 3)):
            cells.flat[at + skip : at + skip + count] = state
            at += skip + count
        assert np.array_equal(cells, grid)


def test_a_map_that_does_not_change_adds_next_to_nothing(tmp_path):
    grid = np.random.default_rng(0).integers(0, 3, (100, 100))
    assert len(replay(tmp_path, [grid] * 100)) - len(replay(tmp_path, [grid])) < 3000


@pytest.mark.skipif(not CHROMIUM, reason="needs chromium")
def test_the_replay_works_in_a_browser(tmp_path):
    grids = [2 * np.tri(10, k=k, dtype=int) for k in (-3, 0)]
    seen = browse(tmp_path, replay(tmp_path, grids, [(0, TRACK), (5, TRACK), (9.5, TRACK)]))
    assert seen["errors"] == []
    assert seen["clock"] == "9.00 s at (9.00, 9.00), plan 2 of 3"
    assert seen["inside"] == ["A"] and seen["slid"] and seen["played"]
