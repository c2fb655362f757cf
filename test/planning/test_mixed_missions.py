"""Random missions that mix every feature: each has a plan, which plain sampling must confirm."""

import numpy as np
import pytest
from reference import distances, truth

from stl_admm_planner import Options, plan
from stl_admm_planner.generators.mixed import mixed_mission
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.syntax import latest_time

STEP = 0.002


@pytest.mark.parametrize("seed", range(120))
def test_a_mission_with_a_witness_gets_a_right_plan(seed):
    scenario, _ = mixed_mission(seed)
    result = plan(scenario, Options(time_limit=120))
    assert result.status == "success", result.message
    flight, task = result.trajectory, parse(scenario.task, scenario.regions)
    shift = int(result.temporal_robustness / STEP)
    times = np.arange(-shift, shift + (flight.duration + latest_time(task)) / STEP + 2) * STEP
    holds = truth(task, scenario.regions, flight(times), STEP, scenario.goal is not None, slack=2)
    assert holds[min(2, shift) : max(2 * shift - 1, shift + 1)].all()
    points = flight(np.linspace(0, flight.duration, 2000))
    rooms = [scenario.workspace.depth(points), *(distances(o, points) for o in scenario.obstacles)]
    assert np.min(rooms) >= scenario.radius - 1e-7
