"""A short, seeded share of the soak, and that its checks can fail."""

import subprocess
import sys
from random import Random

import pytest
from action_msgs.msg import GoalStatus
from live_server import GIVE_UP, ROOT
from std_msgs.msg import Header

from benchmarks.soak.ledger import Entry, Usage, goal_faults, usage_faults
from benchmarks.soak.missions import with_a_new_map
from stl_admm_planner import Trajectory
from stl_admm_planner.ros.geometry import trajectory_to_message
from stl_admm_planner.ros.results import Result

SUCCEEDED, ABORTED = GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_ABORTED
REPLACED = (ABORTED, Result(error_code=Result.REPLACED))
STRAIGHT = trajectory_to_message(Trajectory([[(1, 1), (6.5, 1.5)]], [5.0]), Header())


def test_a_short_soak_finds_no_fault():
    command = [sys.executable, "-m", "benchmarks.soak", "--goals=60", f"--seconds={GIVE_UP}"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=2 * GIVE_UP)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.startswith("60 goals") and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("seen", "fault"),
    [
        ({"states": [GoalStatus.STATUS_EXECUTING]}, "exactly one terminal state"),
        ({"states": [SUCCEEDED, ABORTED]}, "exactly one terminal state"),
        ({"answers": [REPLACED, REPLACED]}, "got 2 results"),
        ({"overtaken": False}, f"got error code {Result.REPLACED}"),
        ({"plans": [STRAIGHT]}, "published without success"),
        ({"states": [SUCCEEDED], "plans": [STRAIGHT]}, "fails the certificate"),
    ],
)
def test_the_soak_sees_a_goal_go_wrong(seen, fault):
    mission, sound = with_a_new_map(Random(0)), {"states": [ABORTED], "answers": [REPLACED]}

    def faults(record):
        return "\n".join(goal_faults(Entry(1, mission, False, **{"overtaken": True, **record})))

    assert not faults(sound)
    assert fault in faults({**sound, **seen})


def test_the_soak_sees_growth():
    assert not list(usage_faults([Usage(200, 15), *[Usage(250, 20)] * 3]))
    assert len(list(usage_faults([Usage(200 + 10 * k, 20 + 2 * k) for k in range(4)]))) == 2
