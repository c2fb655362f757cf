import numpy as np
import pytest

from stl_admm_planner import InputError, plan
from stl_admm_planner.generators.cave import cave_scenario
from stl_admm_planner.maps.cover import cover_of


def test_a_seed_decides_the_cave():
    first, again, other = cave_scenario(3), cave_scenario(3), cave_scenario(4)
    assert np.array_equal(first.map.vertices, again.map.vertices)
    assert first.task == again.task
    assert not np.array_equal(first.map.vertices, other.map.vertices)
    with pytest.raises(InputError, match="seed"):
        cave_scenario(-1)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_cave_is_large_and_closed_and_has_a_plan(seed):
    cave = cave_scenario(seed)
    assert (np.ptp(cave.map.vertices, axis=0) > [300, 200, 30]).all()
    starts, ends = cave.map.faces.ravel(), np.roll(cave.map.faces, 1, axis=1).ravel()
    assert np.array_equal(np.sort(starts << 32 | ends), np.sort(ends << 32 | starts))
    outcome = plan(cave)
    assert outcome.status == "success"
    assert outcome.trajectory.duration <= cave.horizon <= 300
    assert {visit.region for visit in outcome.visits} == set(cave.regions)
    assert len(cover_of(cave, "auto").regions()) >= 300
