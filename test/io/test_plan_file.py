import json
import math

import numpy as np
import pytest

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.io.plan_file import load_plan, save_plan
from stl_admm_planner.result import Plan, Visit

SEGMENT = {"duration": 1, "control_points": [[0, 0], [1, 1]]}


def test_a_plan_survives_strict_json_exactly(tmp_path):
    curve = Trajectory(np.random.default_rng(0).normal(size=(3, 6, 2)), [0.1, 1 / 3, 2])
    plan = Plan(
        status="success",
        trajectory=curve,
        spatial_robustness=0.25,
        temporal_robustness=np.float64(1.5),
        iterations=np.int64(7),
        visits=(Visit("A", 0.0, 1.0), Visit("B", 2.0, math.inf)),
        corridor=(Box([0, 0], [1, 2]),),
        timing={"total": 0.5, "map": 0.1},
    )
    save_plan(plan, tmp_path / "plan.json")
    document = json.loads((tmp_path / "plan.json").read_text(), parse_constant=pytest.fail)
    assert (document["format"], document["message"]) == (1, "")
    loaded = load_plan(tmp_path / "plan.json")
    np.testing.assert_array_equal(loaded.trajectory.control_points, curve.control_points)
    np.testing.assert_array_equal(loaded.trajectory.durations, curve.durations)
    assert (loaded.visits, loaded.timing, loaded.iterations) == (plan.visits, plan.timing, 7)
    assert loaded.spatial_robustness == 0.25
    assert loaded.temporal_robustness == 1.5
    assert loaded.corridor[0].max.tolist() == [1, 2]


def test_a_failure_has_a_message_and_no_segments(tmp_path):
    save_plan(Plan(status="infeasible", message="walled off"), tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["segments"] == []
    loaded = load_plan(tmp_path / "plan.json")
    assert (loaded.status, loaded.message, loaded.trajectory) == ("infeasible", "walled off", None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "is not a plan file"),
        ({"status": "sucess"}, "did you mean 'success'"),
        ({"status": None}, "status: is missing"),
        ({"segments": []}, "segments: a plan has segments exactly if"),
        ({"status": "timeout"}, "segments: a plan has segments exactly if"),
        ({"segments": [{"duration": 1}]}, r"segments\[0\].control_points: is missing"),
        ({"segments": [SEGMENT, {**SEGMENT, "control_points": [[0, 0]]}]}, "^segments: .*degree"),
        ({"segments": [{**SEGMENT, "control_points": [[0], [1]]}]}, "^segments: each needs"),
        ({"robustness": {"spatial": math.nan}}, "robustness.spatial: must be finite"),
    ],
)
def test_malformed_plans_are_refused(tmp_path, change, message):
    document = {"format": 1, "status": "success", "segments": [SEGMENT], "extra": 1, **change}
    (tmp_path / "plan.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        load_plan(tmp_path / "plan.json")
