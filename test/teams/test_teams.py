"""Teams, from the file to the picture. Every plan is also checked by sampling."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.random_teams import mixed_team
from benchmarks.teams import least_gap, warehouse_team
from stl_admm_planner import (
    Box,
    InputError,
    Limits,
    Margin,
    Moving,
    Options,
    Scenario,
    Team,
    Trajectory,
    certify_team,
    plan,
    plan_team,
)
from stl_admm_planner.cli.main import main
from stl_admm_planner.scenario import starting_at

ROOM = Scenario(
    task="true",
    start=(1, 1),
    workspace=Box((0, 0), (12, 6)),
    obstacles=[Box((5.5, 0), (6.5, 2.6)), Box((5.5, 3.4), (6.5, 6))],
    regions={
        "Door": Box((5.5, 2.6), (6.5, 3.4)),
        "Key": Box((0.5, 4.5), (1.5, 5.5)),
        "Load": Box((2, 2), (4, 4)),
        "Far": Box((10, 0.5), (11, 1.5)),
    },
    radius=0.25,
    limits=Limits(velocity=2, acceleration=3),
)
THREE = {"a": ROOM, "b": replace(ROOM, start=(4.5, 1)), "c": replace(ROOM, start=(10, 5))}
SWAP = {
    "a": replace(ROOM, start=(4, 3), goal=(9, 3)),
    "b": replace(ROOM, start=(8, 3), goal=(3, 3)),
}
TIMES = np.linspace(0, 30, 3001)


def planned(**fields):
    found = plan_team(team := Team(**fields))
    assert found.status == "success", found.message
    assert least_gap(team, found) >= -1e-6
    return found


def inside(found, robot, region):
    return ROOM.regions[region].depth(found.trajectories[robot](TIMES)) > 0


def test_one_robot_lets_the_other_through_a_door():
    assert max(each.duration for each in planned(robots=SWAP).trajectories.values()) < 6
    alone = {name: plan(robot).trajectory for name, robot in SWAP.items()}
    assert "a and b come nearer" in certify_team(Team(robots=SWAP), alone).faults[0]


def test_a_robot_leaves_its_goal_for_a_while():
    robots = {"a": SWAP["a"], "b": replace(ROOM, start=(6, 3), goal=(6, 3))}
    assert not inside(planned(robots=robots), "b", "Door").all()


def test_the_nearest_robots_take_the_jobs():
    found = planned(robots=THREE, task="any(F Key) & any(F Far) & all(G !Load)")
    assert [inside(found, *job).any() for job in (("a", "Key"), ("c", "Far"), ("b", "Key"))] == [
        1,
        1,
        0,
    ]


def test_the_last_robot_is_sooner_if_that_is_asked():
    robots = {"a": replace(ROOM, start=(3, 1)), "b": replace(ROOM, start=(5, 0.5))}
    plans = [
        planned(robots=robots, task="any(F Load) & any(F G[0,3] Key) & any(F Door)", minimise=m)
        for m in ("sum", "last")
    ]
    lasts = [max(each.duration for each in found.trajectories.values()) for found in plans]
    assert lasts[1] <= lasts[0]


def test_a_meeting():
    found = planned(robots=THREE, task="F G[0,3] atleast(2, Load) & a(F G Key) & F near(b, c, 1)")
    assert (sum(inside(found, name, "Load").astype(int) for name in THREE) >= 2).sum() >= 300
    assert (
        np.linalg.norm(
            found.trajectories["b"](TIMES) - found.trajectories["c"](TIMES), axis=1
        ).min()
        < 1
    )


def test_a_hand_over_with_a_margin():
    robots = {
        name: replace(robot, margin=Margin(spatial=0.1, temporal=1))
        for name, robot in THREE.items()
    }
    found = planned(robots=robots, task="(!b(Door) U a(Key)) & b(F[0,20] Far)")
    assert inside(found, "a", "Key").argmax() < inside(found, "b", "Door").argmax()
    assert (found.spatial_robustness, found.temporal_robustness) >= (0.1 - 1e-5, 1)


def test_one_robot_s_visit_follows_another_s_in_time():
    found = planned(robots=THREE, task="F (c(Key) & F[2,4] a(Load))")
    keys, loads = TIMES[inside(found, "c", "Key")], TIMES[inside(found, "a", "Load")]
    waits = loads - keys[:, None]
    assert ((waits >= 2) & (waits <= 4)).any()


def test_robots_take_turns_in_a_region():
    found = planned(robots=THREE, task="all(F G[0,1] Load) & G !atleast(2, Load)")
    there = np.array([inside(found, name, "Load") for name in THREE])
    assert there.any(axis=1).all() and there.sum(axis=0).max() == 1


@pytest.mark.parametrize(
    "task",
    [
        "F[0,6] near(a, b, 1) & (!b(Door) U a(Key)) & b(F G Far)",
        "all(F G[0,1] Load) & G !atleast(2, Load) & b(F G Far)",
    ],
)
def test_a_continued_mission_does_not_repeat_what_is_done(task):
    flights, robots = planned(robots=THREE, task=task).trajectories, {}
    time = flights["b"].duration - 1.5
    for name, flight in flights.items():
        state = np.array([flight(time, order) for order in range(3)])
        robots[name] = starting_at(THREE[name], state, flight.before(time))
    rests = planned(robots=robots, task=task).trajectories
    assert rests["b"].duration < 3


def test_robots_arrive_in_order():
    task = "(!c(Load) U a(Load)) & (!b(Load) U c(Load)) & b(F Load)"
    found = planned(robots=THREE, task=task)
    a, c, b = (inside(found, name, "Load").argmax() for name in "acb")
    assert 0 < a < c < b


def test_one_waits_so_that_the_other_can_reach_a_bay_in_the_middle():
    walls = [Box((0, 1), (5.4, 6)), Box((6.6, 1), (12, 6))]
    ends = {"a": ((1, 0.5), (11, 0.5)), "b": ((11, 0.5), (1, 0.5))}
    aisle = replace(ROOM, obstacles=walls, radius=0.3)
    found = planned(robots={n: replace(aisle, start=s, goal=g) for n, (s, g) in ends.items()})
    assert max(each(TIMES)[:, 1].max() for each in found.trajectories.values()) > 0.85


def test_a_meeting_for_good_comes_after_all_else():
    found = planned(robots=THREE, task="F G near(a, b, 1) & a(F Far)")
    assert inside(found, "a", "Far").any()
    assert np.linalg.norm(found.trajectories["a"](99) - found.trajectories["b"](99)) < 1


def test_a_meeting_on_a_region_that_moves():
    boat = Moving(Box((1, 2), (3.5, 4.5)), [(0, 0, 0), (20, 1.5, 1)])
    robots = {name: replace(robot, moving_regions={"Boat": boat}) for name, robot in THREE.items()}
    flights = planned(robots=robots, task="F[0,20] G[0,2] atleast(2, Boat)").trajectories.values()
    aboard = sum(boat.shape.depth(each(TIMES) - boat.offset(TIMES)) > 0 for each in flights)
    assert (aboard >= 2).sum() >= 200


def test_many_stops_are_shared_out_by_where_they_are():
    stops = {
        f"P{x}_{y}": Box((x, y), (x + 0.4, y + 0.4)) for x in (1, 3, 8, 10) for y in range(1, 5)
    }
    starts = {"a": (2.2, 3), "b": (9.2, 3)}
    robots = {name: replace(ROOM, start=start, regions=stops) for name, start in starts.items()}
    found = planned(robots=robots, task=" & ".join(f"any(F {s})" for s in stops), minimise="last")
    assert (
        found.trajectories["a"](TIMES)[:, 0].max() < 6 < found.trajectories["b"](TIMES)[:, 0].min()
    )


def test_a_late_robot_s_state_may_be_given_in_arrays():
    robots = {**SWAP, "b": replace(SWAP["b"], start_velocity=np.zeros(2))}
    assert planned(robots=robots, start_times={"b": 2}).trajectories["b"](1.9) == pytest.approx(
        (8, 3)
    )
    robots["b"] = replace(SWAP["b"], start_velocity=np.ones(2))
    with pytest.raises(InputError, match="starts at rest"):
        plan_team(Team(robots=robots, start_times={"b": 2}))


def test_the_certificate_takes_forms_that_the_planner_does_not():
    team = Team(robots=SWAP, task="G F[0,9] !near(a, b, 3)")
    with pytest.raises(InputError, match="only as a meeting"):
        plan_team(team)
    flights = planned(robots=SWAP).trajectories
    assert not certify_team(team, flights).faults
    assert (
        "the task is missed"
        in certify_team(replace(team, task="G near(a, b, 5)"), flights).faults[0]
    )
    assert (
        "before its start_time"
        in certify_team(replace(team, start_times={"a": 3, "b": 3}), flights).faults[0]
    )


def test_a_team_is_continued_without_a_robot():
    task = "any(F Key) & any(F Far)"
    first, keys = (
        planned(robots=THREE, task=task).trajectories,
        ("start", "start_velocity", "start_acceleration"),
    )
    robots = {
        name: replace(
            THREE[name],
            flown=first[name].before(1.0),
            **{key: first[name](1.0, n) for n, key in enumerate(keys)},
        )
        for name in "ab"
    }
    found = planned(robots=robots, task=task)
    assert inside(found, "b", "Far").any()


def test_failures_name_the_robots():
    shut = replace(ROOM, workspace=Box((0, 2.7), (12, 3.3)), obstacles=())
    robots = {name: replace(shut, start=r.start, goal=r.goal) for name, r in SWAP.items()}
    found = plan_team(Team(robots=robots), Options(time_limit=20))
    assert (found.status, "Neither a nor b" in found.message) == ("not_found", True)
    found = plan_team(Team(robots=THREE, task="a(F[0,1] Far)"))
    assert (found.status, found.message[:2]) == ("infeasible", "a,")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"task": "d(F Key)"}, "unknown robot 'd'"),
        ({"task": "F Key"}, "needs a robot"),
        ({"task": "F atleast(4, Key)"}, "from 1 to"),
        ({"task": "F near(a, a, 1)"}, "two robots"),
        ({"robots": {"a": ROOM, "b": replace(ROOM, start=(1.3, 1))}}, "a and b start nearer"),
        ({"robots": {"all": ROOM}}, "cannot be a robot's name"),
        ({"robots": {f"r{k}": ROOM for k in range(201)}}, "201 robots"),
        ({"robots": {"a": replace(ROOM, start=(6, 1))}}, r"robots\.a\.start"),
    ],
)
def test_bad_teams_are_refused_by_name(changes, cause):
    with pytest.raises(InputError, match=cause):
        plan_team(Team(**{"robots": THREE, **changes}))


@pytest.mark.parametrize("seed", range(8))
def test_random_teams_that_mix_every_feature(seed):
    team, witnesses = mixed_team(seed)
    assert not certify_team(team, witnesses).faults
    planned(**vars(team))


def test_a_crowd_crosses_a_warehouse_alike_on_one_core_and_on_two(monkeypatch):
    both = planned(**vars(warehouse_team(18, 0))).trajectories
    monkeypatch.setattr("os.cpu_count", lambda: 1)
    for name, flight in planned(**vars(warehouse_team(18, 0))).trajectories.items():
        assert np.array_equal(flight.control_points, both[name].control_points)


def test_the_commands(examples, tmp_path):
    file, out = (
        str(examples.parent / "docs" / "examples" / "hold-and-fetch.yaml"),
        tmp_path / "plan.json",
    )
    assert main(["plan", file, "-o", str(out), "--plot", str(tmp_path / "plan.png")]) == 0
    assert main(["check", file, str(out)]) == 0
    export = ["export", str(out), "-o", str(tmp_path / "a.csv")]
    assert (main(export), main([*export, "--robot", "scout"]), main([*export, "--robot", "x"])) == (
        2,
        0,
        2,
    )
    document = json.loads(out.read_text())
    assert document["format"] == 2
    document["robustness"]["spatial"] += 0.1
    out.write_text(json.dumps(document))
    assert main(["check", file, str(out)]) == 1


def test_what_a_failed_robot_did_counts_and_the_others_take_over_the_rest():
    task = "any(F Key) & any(F Load)"
    past = {"a": plan(replace(ROOM, task="F Key", goal=(1, 3))).trajectory}
    for name in "bc":
        past[name] = Trajectory([[THREE[name].start] * 2], [past["a"].duration])
    robots = {
        name: replace(THREE[name], flown=flown, start=flown(flown.duration), task="true")
        for name, flown in past.items()
    }
    robots["a"] = replace(robots["a"], task="F Far")
    found = planned(robots=robots, task=task, failed=["a"])
    assert np.ptp(found.trajectories["a"].control_points, axis=(0, 1)).max() == 0
    assert inside(found, "b", "Load").any()
    assert not inside(found, "b", "Key").any()
    assert (
        "a, even alone: It has failed"
        in plan_team(Team(robots=robots, task="all(F Far)", failed=["a"])).message
    )
    with pytest.raises(InputError, match="failed: unknown robot 'z'"):
        plan_team(Team(robots=robots, failed=["z"]))
