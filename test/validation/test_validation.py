from dataclasses import replace
from math import inf, nan

import numpy as np
import pytest

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.shapes import Box, Ellipsoid
from stl_admm_planner.geometry.worlds import MeshMap
from stl_admm_planner.options import Options, Weights
from stl_admm_planner.scenario import Limits, Scenario
from stl_admm_planner.validation import validate, validate_options

ROOM = Scenario(
    task="F A",
    start=[1, 1],
    regions={"A": Box([8, 8], [9, 9])},
    workspace=Box([0, 0], [10, 10]),
    obstacles=[Box([6, 0], [7, 1]), Box([4, 4], [6, 6])],
    limits=Limits(velocity=1, acceleration=[1, 2]),
)
CART = Moving(Box([2, 8], [3, 9]), [[0, 0, 0], [5, 1, 0]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": [1]}, "start: needs two or three"),
        ({"start": [1, nan]}, "start: .* not finite"),
        ({"start": None}, "start: must be a list of numbers"),
        ({"goal": [1, 1, 1]}, "goal: has 3 values, but start has 2"),
        ({"horizon": 0}, "horizon: must be positive"),
        ({"horizon": inf}, "horizon: must be a finite number"),
        ({"radius": -1}, "radius: must be zero or positive"),
        ({"robustness": "both"}, "robustness: .* none, spatial, temporal"),
        ({"limits": Limits(jerk=0)}, "limits.jerk: must be positive"),
        ({"limits": Limits(velocity=[1, 0])}, "limits.velocity: must be positive"),
        ({"limits": Limits(velocity=[1])}, "limits.velocity: has 1 values"),
        ({"start_velocity": [0.9, 1.2]}, "start_velocity: is 1.5 times"),
        ({"start_acceleration": [0, -4]}, "start_acceleration: is 2 times"),
        ({"workspace": None}, "workspace: no free space"),
        ({"workspace": Box([0, 1], [9, 1])}, "workspace: is flat"),
        ({"regions": {"A": Ellipsoid([0, 0, 0], 1)}}, "regions.A: is 3-D"),
        ({"regions": {"true": ROOM.workspace}}, "regions: 'true'"),
        ({"moving_regions": {"true": CART}}, "regions: 'true' cannot be"),
        ({"moving_regions": {1: CART}}, "regions: 1 cannot be"),
        ({"moving_regions": {"A": CART}}, "regions.A: is both moving and still"),
        (
            {"regions": {"\xc4": ROOM.workspace}, "moving_regions": {"A\u0308": CART}},
            "regions: .* are the same name",
        ),
        ({"obstacles": [{"min": 0}]}, r"obstacles\[0\]: must be a Box"),
        ({"obstacles": [Box([3, 0], [3, 9])]}, r"obstacles\[0\]: is flat"),
        ({"free": [Box([1, 0], [1, 9])]}, r"free\[0\]: is flat"),
        ({"start": [5, 4.5]}, r"start: is 0.5 m inside obstacles\[1\]"),
        ({"obstacles": [Ellipsoid([1, 1], 2)]}, r"start: is 2 m inside obstacles\[0\]"),
        ({"goal": [3.7, 3.6], "radius": 0.6}, r"goal: is 0.5 m from obstacles\[1\]: 0.1 m short"),
        ({"goal": [11, 1]}, "goal: is 1 m outside the workspace"),
        ({"radius": 1.25}, "start: is 1 m from the workspace's edge: 0.25 m short"),
        ({"free": [Box([3, 0], [9, 9])]}, "start: is 2 m outside the free regions"),
        ({"task": " "}, "task: is empty"),
        ({"task": None}, "task: must be text"),
    ],
)
def test_bad_scenarios_name_the_field_and_the_cause(changes, message):
    with pytest.raises(InputError, match=f"^{message}"):
        validate(replace(ROOM, **changes))


@pytest.mark.parametrize(
    "changes",
    [
        {"start": [0, 0]},
        {"start": np.array([4.0, 5.0])},
        {"start": [3.7, 3.6], "radius": 0.5},
        {"start_velocity": [0.6, 0.8], "start_acceleration": [1, -2]},
        {"workspace": None, "free": [Box([1, 1], [2, 2])], "radius": 0.5},
        {"obstacles": [Box([3, 0], [3, 9])], "radius": 0.1},
    ],
)
def test_boundaries_are_fair(changes):
    assert validate(replace(ROOM, **changes)).text == "F A"


def test_the_goal_counts_towards_the_size_of_a_mission():
    corners = np.array([[0, 0, 0], [900, 0, 0], [0, 900, 0], [0, 0, 100]], float)
    valley = MeshMap(vertices=corners, faces=np.array([[0, 1, 2], [0, 2, 3]]))
    regions = {"A": Box([52, 52, 49], [54, 54, 51])}
    hop = Scenario(task="F A", start=[50, 50, 50], regions=regions, map=valley)
    with pytest.raises(InputError, match="the mission spans 4 m"):
        validate(hop)
    assert validate(replace(hop, goal=[400, 300, 5])).text == "F A"


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"degree": 6}, "degree"),
        ({"degree": 5.0}, "degree"),
        ({"segments": 0}, "segments"),
        ({"init": "guess"}, "init"),
        ({"time_limit": nan}, "time_limit"),
        ({"robustness_weight": -1}, "robustness_weight"),
        ({"weights": Weights(time=0)}, "weights.time"),
        ({"weights": Weights(snap=-1)}, "weights.snap"),
    ],
)
def test_bad_options_name_the_field(changes, field):
    good = Options(degree=7, segments=3, time_limit=inf, weights=Weights(jerk=0))
    validate_options(good)
    with pytest.raises(InputError, match=f"^{field}: "):
        validate_options(replace(good, **changes))
