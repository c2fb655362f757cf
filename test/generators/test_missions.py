import numpy as np
import pytest

from stl_admm_planner.certificate import certify
from stl_admm_planner.generators.missions import random_mission, witnessed_mission
from stl_admm_planner.validation import validate


@pytest.fixture(scope="module")
def missions():
    return [witnessed_mission(seed) for seed in range(200)]


def test_every_witness_is_certified_with_a_margin(missions):
    for scenario, witness in missions:
        certificate = certify(scenario, witness, validate(scenario))
        assert certificate.faults == (), scenario.name
        assert certificate.spatial > 1e-3 * scenario.workspace.max[0], scenario.name
        assert certificate.temporal > 0, scenario.name


def test_missions_vary(missions):
    scenarios = [scenario for scenario, _ in missions]
    sizes = [scenario.workspace.max[0] for scenario in scenarios]
    assert min(sizes) < 1.5
    assert max(sizes) > 700
    for feature in (
        lambda s: s.dimension == 3,
        lambda s: " U" in s.task,
        lambda s: " G[0," in s.task,
        lambda s: "|" in s.task,
        lambda s: "!Hazard" in s.task,
        lambda s: s.goal is None,
        lambda s: s.horizon is None,
        lambda s: s.radius > 0,
        lambda s: s.limits.jerk is None,
        lambda s: s.limits.velocity is None,
        lambda s: np.ndim(s.limits.velocity) == 1,
    ):
        assert 10 <= sum(map(feature, scenarios)) <= 190


def test_a_seed_gives_one_mission(missions):
    again = random_mission(7)
    assert (again.task, again.start) == (missions[7][0].task, missions[7][0].start)
