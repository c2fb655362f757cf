"""Scenario files that continue a mission."""

import json
from dataclasses import replace

import pytest

from stl_admm_planner import InputError
from stl_admm_planner.cli.main import main
from stl_admm_planner.io.plan_file import load_plan
from stl_admm_planner.io.scenario_file import load_scenario, save_scenario, scenario_from_mapping
from stl_admm_planner.viz.whole_mission import whole_mission

REST = {
    "workspace": {"min": [0, 0], "max": [10, 10]},
    "regions": {"A": {"min": [2, 0], "max": [4, 2]}, "B": {"min": [7, 7], "max": [9, 9]}},
    "flown": [{"duration": 4, "control_points": [[1, 1], [5, 1]]}],
    "start": [5, 1],
    "start_velocity": [1, 0],
    "limits": {"velocity": 2, "acceleration": 2},
    "robustness": "spatial",
    "task": "F[0,3] A & F[0,20] B",
}


@pytest.mark.parametrize("picture", ["plan.png", "plan.html"])
def test_the_commands_judge_and_draw_the_whole_mission(picture, tmp_path):
    file, out = tmp_path / "rest.yaml", tmp_path / "plan.json"
    save_scenario(scenario_from_mapping(REST), file)
    assert main(["plan", str(file), "-o", str(out), "--plot", str(tmp_path / picture)]) == 0
    assert main(["check", str(file), str(out)]) == 0
    scenario, plan = load_scenario(file), load_plan(out)
    assert [visit.region for visit in plan.visits] == ["B"]
    first, second = whole_mission(scenario, plan).visits
    assert (first.enter, first.leave) == pytest.approx((1, 3), abs=1e-4)
    assert second.enter == pytest.approx(4 + plan.visits[0].enter, abs=1e-4)
    save_scenario(replace(scenario, flown=None), file)
    assert main(["check", str(file), str(out)]) == 1


def test_a_track_is_saved_as_it_was_read(tmp_path):
    save_scenario(scenario_from_mapping(REST), tmp_path / "rest.json")
    assert json.loads((tmp_path / "rest.json").read_text())["flown"] == REST["flown"]


@pytest.mark.parametrize(
    "flown",
    [
        3,
        [{"duration": 1}],
        [{"duration": 1, "control_points": [[5]]}],
        [*REST["flown"], {"duration": 1, "control_points": [[5, 1]] * 3}],
    ],
)
def test_a_malformed_track_is_refused(flown):
    with pytest.raises(InputError, match=r"^flown"):
        scenario_from_mapping(REST | {"flown": flown})
