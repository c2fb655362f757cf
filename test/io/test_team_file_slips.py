import re

import pytest

from stl_admm_planner import InputError, load_scenario, load_team

TEAM = """
workspace: {min: [0, 0], max: [9, 9]}
obstacles: [{center: [5, 5], radius: 1, motion: [[0, 0, 0], [8, 1.5, 0]]}]
minimise: last
robots: {a: {start: [1, 1], start_time: 1.5}}
"""
ROBOTS = "robots: {a: {start: [1, 1], start_time: 1.5}}"


@pytest.mark.parametrize(
    ("load", "right", "wrong", "message"),
    [
        (load_team, "minimise", "minimize", "did you mean 'minimise'?"),
        (load_team, "[8, 1.5, 0]", "[8, 1,5, 0]", "motion[1]: expected a row [t, dx, dy]"),
        (load_team, "[[0, 0, 0], [8, 1.5, 0]]", "[8, 1, 0]", "motion[0]: expected a row"),
        (load_team, "time: 1.5", "time: 1,5", "write decimals with a point"),
        (load_team, "[9, 9]", "[9, 9], motion: [[0, 0, 0]]", "`regions` can move"),
        (load_scenario, "robots", "Robots", "did you mean 'robots'?"),
        (load_scenario, ROBOTS, "start: [1, 1]\ntask: true", "minimise: is for a team"),
    ],
)
def test_a_slip_is_named(tmp_path, load, right, wrong, message):
    (tmp_path / "team.yaml").write_text(TEAM.replace(right, wrong))
    with pytest.raises(InputError, match=re.escape(message)):
        load(tmp_path / "team.yaml")
