"""Speed bounds, least margins and split limits, each checked by sampling as well."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import brentq

from stl_admm_planner import (
    Box,
    InputError,
    Limits,
    Margin,
    Options,
    Scenario,
    SplitLimit,
    Trajectory,
    certify,
    load_scenario,
    plan,
    save_plot,
    save_scenario,
)

ROOM = Scenario(
    task="F Dock",
    start=(1, 5, 1),
    workspace=Box((0, 0, 0), (20, 10, 8)),
    regions={
        "Zone": Box((8, -1, -1), (12, 11, 9)),
        "Dock": Box((18, 4, 0), (19, 5, 1)),
        "Mast": Box((4, 4, 5), (6, 6, 7)),
    },
    limits=Limits(velocity=2, acceleration=3),
)


def flight(scenario, **changes):
    found = plan(replace(scenario, **changes))
    assert found.status == "success", found.message
    times = np.linspace(0, found.trajectory.duration, 4000)
    return found, found.trajectory(times), found.trajectory(times, 1)


@pytest.mark.parametrize("mode", ["none", "spatial", "temporal"])
def test_it_is_slow_only_inside_a_zone(mode):
    found, points, velocities = flight(
        ROOM, task="F[0,40] Dock & G (Zone -> speed <= 0.5)", robustness=mode
    )
    speeds = np.linalg.norm(velocities, axis=1)
    assert 0.45 < speeds[ROOM.regions["Zone"].depth(points) > 0].max() <= 0.5
    assert speeds.max() > 1.9
    assert found.trajectory.duration < (16.5 if mode != "spatial" else 19)


def test_it_goes_round_a_slow_zone_if_that_is_quicker():
    regions = {**ROOM.regions, "Zone": Box((8, 3, -1), (12, 7, 9))}
    found, *_ = flight(ROOM, task="F Dock & G (Zone -> speed <= 0.2)", regions=regions)
    assert found.trajectory.duration < 11


@pytest.mark.parametrize("still", [0.05, 0])
def test_it_holds_still_and_descends_gently(still):
    task = f"F G[0,3] (Mast & speed <= {still}) & F G Dock & G (z <= 3 -> vz >= -0.5)"
    found, points, velocities = flight(ROOM, task=task)
    held = (np.linalg.norm(velocities, axis=1) <= still + 1e-6) & (points[:, 2] > 5)
    assert held.mean() * found.trajectory.duration > 2.98
    assert velocities[points[:, 2] <= 3, 2].min() >= -0.5


@pytest.mark.parametrize("drift", [0.02, 0])
@pytest.mark.parametrize(
    "task",
    [
        "G (z <= 3 -> {upright}) & F Mast & F G Dock",
        "G[0,3] ({upright}) & F[0,3] z >= 4 & F Mast",
    ],
)
def test_it_takes_off_and_lands_upright(task, drift):
    task = task.format(upright=f"abs(vx) <= {drift} & abs(vy) <= {drift}")
    found, points, velocities = flight(ROOM, task=task, obstacles=[Box((9, 0, 0), (10, 6, 6))])
    assert np.abs(velocities[points[:, 2] <= 3, :2]).max() <= drift + 1e-6
    assert found.trajectory.duration < 17


@pytest.mark.parametrize("mode", ["none", "spatial", "temporal"])
@pytest.mark.parametrize(("dwell", "top"), [(1, 2), (3, 5), (10, 5)])
def test_it_stands_quite_still_whatever_its_limits(dwell, top, mode):
    task, limits = (
        f"F G[0,{dwell}] (Mast & speed <= 0) & F G Dock",
        Limits(velocity=top, acceleration=1),
    )
    found, points, velocities = flight(ROOM, task=task, limits=limits, horizon=100, robustness=mode)
    held = (np.linalg.norm(velocities, axis=1) <= 1e-6) & (points[:, 2] > 5)
    assert held.mean() * found.trajectory.duration > 0.98 * dwell


@pytest.mark.parametrize(
    ("task", "longest"),
    [
        ("G[0,4] speed <= 0.5 & F Dock", 12.8),
        ("F (Zone & vx >= 1.5)", 6),
        ("F G[0,1] vy <= -1 & F Dock", 11.5),
        ("(speed <= 1 U Zone) & F Dock", 13.5),
        ("G vx >= 0 & F Dock & F Mast", 13),
        ("F (!(vz <= 0.5)) & F Dock", 10.5),
    ],
)
def test_speed_bounds_go_anywhere_in_a_task(task, longest):
    assert flight(ROOM, task=task)[0].trajectory.duration < longest


def test_the_certificate_sees_a_broken_speed_bound():
    fast = plan(ROOM).trajectory
    slow = replace(ROOM, task="F Dock & G (Zone -> speed <= 1.9)")
    assert certify(slow, fast).faults == ("the task is missed: G (Zone -> speed <= 1.9)",)
    met = certify(replace(ROOM, task="F Dock & G speed <= 2"), fast)
    assert (met.faults, met.spatial) == ((), pytest.approx(certify(ROOM, fast).spatial, rel=1e-3))


def test_a_continued_mission_remembers_that_it_held_still():
    scenario = replace(ROOM, task="F G[0,3] (Mast & speed <= 0.05) & F Dock")
    first = plan(scenario).trajectory
    now = first.duration - 4
    states = dict(
        zip(
            ("start", "start_velocity", "start_acceleration"),
            (first(now, n) for n in range(3)),
            strict=True,
        )
    )
    assert flight(scenario, flown=first.before(now), **states)[0].trajectory.duration < 4.2


def test_speeds_that_cannot_be_had_are_explained():
    refused = plan(replace(ROOM, task="F Dock & F vx >= 3"))
    assert (refused.status, refused.conflicts[0].parts) == ("infeasible", ("F vx >= 3",))
    with pytest.raises(InputError, match="bounds the speed"):
        plan(replace(ROOM, task="G speed <= 1"), Options(init="line"))


@pytest.mark.parametrize("mode", ["none", "spatial", "temporal"])
@pytest.mark.parametrize("margin", [(0.3, 0), (0, 2), (0.5, 2)])
def test_a_plan_has_its_margin_and_is_quick(mode, margin):
    least = Margin(spatial=margin[0], temporal=margin[1])
    task = "F[0,30] Dock & F[0,30] Mast"
    found, *_ = flight(ROOM, task=task, margin=least, robustness=mode)
    assert found.spatial_robustness >= least.spatial - 1e-5
    assert found.temporal_robustness >= least.temporal - 1e-5
    if mode == "none":
        assert found.spatial_robustness < least.spatial + 0.05
        assert found.trajectory.duration < flight(ROOM, task=task)[0].trajectory.duration + 5


def test_a_plan_rests_on_where_its_duration_would_cap_the_margin():
    assert flight(ROOM, margin=Margin(temporal=30))[0].temporal_robustness >= 30


@pytest.mark.parametrize(
    ("task", "changes"),
    [
        ("F Dock", {"margin": Margin(spatial=0.6)}),
        ("F[0,11] Dock", {"margin": Margin(temporal=3)}),
        ("F Dock", {"margin": Margin(temporal=30), "horizon": 20}),
    ],
)
def test_too_large_a_margin_is_proved_so(task, changes):
    scenario = replace(ROOM, task=task, **changes)
    assert (found := plan(scenario)).status == "infeasible"
    assert "margin" in found.message
    loose = plan(replace(scenario, margin=Margin())).trajectory
    assert "under the margin" in certify(scenario, loose).faults[0]


def test_a_split_limit_bounds_each_way(tmp_path):
    limits = Limits(velocity=SplitLimit(horizontal=3, up=1, down=0.5), acceleration=4)
    scenario = replace(ROOM, task="F (Mast & F Dock)", limits=limits, margin=Margin(spatial=0.1))
    save_scenario(scenario, tmp_path / "s.yaml")
    loaded = load_scenario(tmp_path / "s.yaml")
    assert (loaded.limits, loaded.margin) == (limits, scenario.margin)
    found, _, velocities = flight(loaded)
    assert 0.97 < velocities[:, 2].max() <= 1
    assert -0.5 <= velocities[:, 2].min() < -0.48
    assert np.linalg.norm(velocities[:, :2], axis=1).max() <= 3
    gentler = replace(limits, velocity=SplitLimit(down=0.45))
    assert (
        "velocity passes" in certify(replace(scenario, limits=gentler), found.trajectory).faults[0]
    )
    assert plan(replace(scenario, task="F[0,3] Mast")).status == "infeasible"
    save_plot(scenario, found, tmp_path / "p.png")


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"limits": Limits(velocity=SplitLimit(up=-1))}, "limits.velocity.up"),
        (
            {"limits": Limits(velocity=SplitLimit(up=1)), "start_velocity": (5, 0, 2)},
            "start_velocity",
        ),
        ({"margin": Margin(spatial=-1)}, "margin.spatial"),
        ({"margin": 0.3}, "margin"),
    ],
)
def test_bad_values_are_named(changes, field):
    with pytest.raises(InputError, match=f"^{field}:"):
        plan(replace(ROOM, **changes))


def quickest(length, speed, acceleration, jerk):
    def ramp(peak):
        if jerk == np.inf:
            return peak / acceleration
        is_short = peak * jerk <= acceleration**2
        return 2 * np.sqrt(peak / jerk) if is_short else peak / acceleration + acceleration / jerk

    cruises = speed < np.inf and speed * ramp(speed) <= length
    peak = speed if cruises else brentq(lambda v: v * ramp(v) - length, 1e-12, 1e9)
    return length / peak + ramp(peak)


LIMITS = [(2, 3, 0), (10, 2, 1), (2, 0, 0), (0, 3, 0), (0, 0, 2), (5, 1, 20), (2, 0, 4), (0, 2, 1)]


@pytest.mark.parametrize(("length", "limits"), list(product([0.05, 1, 4, 30, 500], LIMITS)))
def test_a_straight_flight_is_nearly_the_quickest(length, limits):
    bounds = dict(
        zip(("velocity", "acceleration", "jerk"), (b or None for b in limits), strict=True)
    )
    hop = Scenario(task="true", start=(0, 0), workspace=Box((-5, -5), (600, 600)))
    found, *_ = flight(hop, goal=(0.8 * length, 0.6 * length), limits=Limits(**bounds))
    assert 1 <= found.trajectory.duration / quickest(length, *(b or np.inf for b in limits)) < 1.08


def test_a_robot_that_only_has_to_stop_gets_a_plan():
    flight(ROOM, task="F[0,2] Zone", start=(11.9, 5, 1), start_velocity=(1, 0, 0))


def test_a_wide_temporal_margin_is_won_by_visiting_twice():
    scenario = Scenario(
        task="F[0,15] A & F[0,4] !A",
        start=(1, 1),
        workspace=Box((0, 0), (4, 4)),
        regions={"A": Box((1.5, 0), (3, 3))},
        limits=Limits(velocity=2, acceleration=3),
        horizon=30,
    )
    assert flight(scenario, robustness="temporal")[0].temporal_robustness > 14  # once gives 7.5
    assert flight(scenario, margin=Margin(temporal=10))[0].temporal_robustness >= 10


def test_a_part_may_change_sides_of_a_boundary_within_the_temporal_margin():
    scenario = Scenario(
        task="F[0,8] A & (!A | A & x <= 4)",
        start=(1, 1),
        workspace=Box((0, 0), (6, 4)),
        regions={"A": Box((2, 0), (5, 3))},
        limits=Limits(velocity=2, acceleration=3),
        horizon=30,
    )
    found = flight(scenario, robustness="temporal")[0]
    assert found.temporal_robustness > 6  # keeping out of A for the whole margin gives 4
    assert found.spatial_robustness > 0


def test_with_no_horizon_resting_longer_raises_the_temporal_robustness_without_bound():
    scenario = replace(ROOM, task="F Zone")
    quick = plan(scenario, robustness="temporal").trajectory
    assert [certify(scenario, quick.before(end)).temporal for end in (50, 500)] == pytest.approx(
        [50, 500]
    )


@pytest.mark.parametrize(
    ("hold", "seconds"), [("F G[0,2] (Mast & speed <= 0.02)", 2), ("F (Mast & speed <= 0.02)", 0)]
)
def test_a_speed_is_held_with_time_to_spare(hold, seconds):
    found, points, velocities = flight(ROOM, task=f"{hold} & F G Dock")
    still = (np.linalg.norm(velocities, axis=1) <= 0.02) & (ROOM.regions["Mast"].depth(points) > 0)
    assert still.mean() * found.trajectory.duration >= seconds + 0.04


def test_the_spare_time_is_given_up_where_there_is_none():
    flown = Trajectory([[(1, 5, 1), (1, 5, 1)], [(1, 5, 1), (2, 5, 1)]], [2.01, 1.0])
    flight(ROOM, task="G[0,2] speed <= 0.1 & F Dock", flown=flown, start=(2, 5, 1))


@pytest.mark.parametrize("first", ["speed <= 0.1", "vy <= -0.5", "!(vy >= 0)"])
def test_bounds_that_clash_are_kept_one_after_the_other(first):
    found, _, _ = flight(ROOM, task=f"G[1,2] {first} & G[3,5] vy >= 0.5 & F Dock")
    assert found.trajectory(np.linspace(1, 2, 50), 1)[:, 1].max() <= 0.1
    assert found.trajectory(np.linspace(3, 5, 50), 1)[:, 1].min() >= 0.5
