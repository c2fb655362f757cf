"""Tours, sequences, parcels, curfews and patrols, planned whole and continued."""

import functools
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from certified import planned

from benchmarks import real_size, tours
from stl_admm_planner import Box, Limits, Options, Scenario, Trajectory, certify, plan
from stl_admm_planner.generators.mixed import mixed_mission
from stl_admm_planner.planning import routes
from stl_admm_planner.search import first_route
from stl_admm_planner.search.frontier import LABELS
from stl_admm_planner.stl.automaton import Automaton
from stl_admm_planner.stl.monitor import robustness
from stl_admm_planner.stl.normal_form import normal_form
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.syntax import parts_of

TURNS = np.random.default_rng(0).permutation(16)
ANGLES = 2 * np.pi * (TURNS + 0.5) / 16
RING = replace(
    real_size.FIELD,
    regions=real_size.stops_at(200 + 100 * np.c_[np.cos(ANGLES), np.sin(ANGLES)]),
    task=" & ".join(f"F G[0,2] P{index}" for index in range(16)),
    start=(300, 200),
    goal=(300, 200),
)
SPOTS = real_size.spots(18)
DEADLINES = tours.deadlines_for(SPOTS, 0)
# Gates across a corridor. Some shut before the robot can come, and some long after it has gone.
SHUT = [(0, 8), (40, 50), (5, 16), (60, 70), (12, 25), (0, 3)]
GATES = Scenario(
    task="F End & " + " & ".join(f"G[{a},{b}] !N{i}" for i, (a, b) in enumerate(SHUT)),
    start=(1, 1),
    workspace=Box((0, 0), (36, 2)),
    regions={f"N{i}": Box((4 + 5 * i, 0), (6 + 5 * i, 2)) for i in range(len(SHUT))}
    | {"End": Box((34, 0), (36, 2))},
    limits=Limits(velocity=3, acceleration=3),
)
KEYS = Scenario(
    task="F End & " + " & ".join(f"(!D{i} U K{i})" for i in range(9)),
    start=(1, 2),
    workspace=Box((0, 0), (50, 4)),
    regions={f"D{i}": Box((5 * i + 4, 0), (5 * i + 4.5, 4)) for i in range(9)}
    | {
        f"K{i}": Box((5 * (i // 2) + 2, 3 * (i % 2)), (5 * (i // 2) + 3, 3 * (i % 2) + 1))
        for i in range(9)
    }
    | {"End": Box((48, 0), (50, 4))},
    limits=Limits(velocity=3, acceleration=3),
)
MISSIONS = {
    "ring": RING,
    "deadlines": tours.tour(SPOTS, DEADLINES),
    "sequence": real_size.ordered_stops(12),
    "parcels": real_size.parcels(8),
    "keys": KEYS,
    "curfews": GATES,
    "patrol": real_size.patrol(0.1),
}


@functools.cache
def whole(name):
    return planned(MISSIONS[name])


def served(name, dwell=0.0):
    return [v.region for v in whole(name).visits if v.leave - v.enter >= dwell]


def continued(scenario, old, share):
    time = share * old.duration
    rest = replace(
        scenario, flown=old.before(time), start=old(time), start_velocity=old(time, 1),
        start_acceleration=old(time, 2),
    )  # fmt: skip
    result = planned(rest, Options(warm_start=old))
    track = rest.flown.then(result.trajectory)
    assert not certify(scenario, track).faults
    return result, track


def test_stops_on_a_ring_are_served_round_it():
    turns = [int(TURNS[int(name[1:])]) for name in served("ring", 2)]
    assert turns in (list(range(16)), list(range(16))[::-1])


def test_each_stop_is_served_once_and_by_its_deadline():
    stays = [v for v in whole("deadlines").visits if v.leave - v.enter >= 2]
    assert sorted(int(v.region[1:]) for v in stays) == list(range(len(SPOTS)))
    assert all(v.enter <= DEADLINES[int(v.region[1:])] for v in stays)


def test_a_sequence_keeps_its_order():
    assert served("sequence", 2) == [f"P{index}" for index in range(12)]


def test_each_parcel_is_picked_up_before_it_is_dropped_off():
    last = {name: turn for turn, name in enumerate(served("parcels"))}
    assert all(last[f"P{index}"] < last[f"P{8 + index}"] for index in range(8))


def test_each_key_comes_before_its_door():
    order = served("keys")
    assert all(order.index(f"K{index}") < order.index(f"D{index}") for index in range(9))


def test_curfews_are_waited_out_or_beaten():
    stays = {v.region: v for v in whole("curfews").visits}
    assert all(stays[f"N{index}"].enter >= SHUT[index][1] for index in (0, 2, 4, 5))
    assert all(stays[f"N{index}"].leave <= SHUT[index][0] for index in (1, 3))
    assert whole("curfews").trajectory.duration < 30  # 10 m are left when N4 opens at 25 s


def test_a_robot_may_start_where_a_curfew_will_begin():
    first = planned(GATES, start=(15, 1)).visits[0]
    assert first.region == "N2"
    assert first.leave <= SHUT[2][0]


def test_a_robot_does_not_rest_where_a_curfew_will_begin():
    last = planned(GATES, task=GATES.task.replace("F End", "F N3")).visits[-1]
    assert last.region == "N3"
    assert last.leave <= SHUT[3][0]


@pytest.mark.parametrize("site", MISSIONS["patrol"].regions)
def test_a_patrol_never_leaves_a_site_for_too_long(site):
    stays = [v for v in whole("patrol").visits if v.region == site]
    assert stays[0].enter <= 60
    assert all(later.enter - stay.leave <= 60 for stay, later in pairwise(stays))
    assert stays[-1].leave >= 360


@pytest.mark.parametrize("share", [0.2, 0.55, 0.9])
@pytest.mark.parametrize("name", MISSIONS)
def test_a_long_mission_is_continued_with_no_loss(name, share):
    old = whole(name).trajectory
    assert continued(MISSIONS[name], old, share)[1].duration <= 1.03 * old.duration


@pytest.mark.parametrize("seed", [*range(36), 39, 154, 163])
def test_a_continued_mission_is_no_worse_than_the_old_plan(seed):
    scenario, _ = mixed_mission(seed)
    old = planned(scenario)
    new, track = continued(scenario, old.trajectory, (0.3, 0.5, 0.7, 0.85)[seed % 4])
    if scenario.robustness == "none":
        assert track.duration <= 1.03 * old.trajectory.duration
    else:
        key = f"{scenario.robustness}_robustness"
        assert getattr(new, key) >= 0.98 * getattr(old, key)


@pytest.mark.parametrize("replans", [1, 2])
def test_the_old_plan_is_kept_where_the_search_finds_no_route(monkeypatch, replans):
    first = planned(GATES)
    monkeypatch.setattr(routes, "find_route", lambda *_: first_route.Finding(None, True))
    old, flown, scenario = first.trajectory, None, GATES
    for _ in range(replans):
        flown = old.before(9.3) if flown is None else flown.then(old.before(9.3))
        scenario = replace(
            GATES, flown=flown, start=old(9.3), start_velocity=old(9.3, 1),
            start_acceleration=old(9.3, 2),
        )  # fmt: skip
        options = Options(warm_start=old)
        old = planned(scenario, options).trajectory
    assert flown.duration + old.duration == pytest.approx(first.trajectory.duration)
    blocked = replace(scenario, obstacles=[Box((32, 0), (33, 1.5))])
    assert plan(blocked, options).status != "success"


def test_a_kept_plan_is_priced_as_the_solver_prices_it(monkeypatch):
    first = planned(GATES)
    monkeypatch.setattr(routes, "find_route", lambda *_: first_route.Finding(None, True))
    kept, _ = continued(GATES, first.trajectory, 1e-5)
    assert kept.cost == pytest.approx(first.cost, rel=1e-3)


def test_a_weak_until_that_is_spelt_out_needs_no_more_locations():
    def locations(rule):
        return len(Automaton(normal_form(parse(f"G (A -> {rule})", {"A", "B"}))).locations)

    assert locations("(A U ((!A U B) | G !A)) | G A") == locations("A W (!A W B)")


def test_a_search_at_its_budget_takes_no_more_room_than_it_fills(monkeypatch):
    def filled(new, old):
        lengths.append(len(new.links))
        assert len(new.links) <= max(8 * old.counters[LABELS], len(old.links))
        return fill(new, old)

    fill, lengths = first_route._filled, []
    monkeypatch.setattr(first_route, "_filled", filled)
    monkeypatch.setattr(first_route, "_WORK_PER_CALL", 2000)  # so that it pauses often
    planned(MISSIONS["patrol"])
    assert lengths


def test_many_responses_with_one_answer_share_a_clock():
    places = np.random.default_rng(0).uniform(2, [58, 38], (18, 2))
    sites = {f"P{k}": Box(place - 0.5, place + 0.5) for k, place in enumerate(places)}
    scenario = Scenario(
        task=" & ".join(f"F {site} & G ({site} -> F[0,60] Home)" for site in sites),
        start=(1, 1),
        workspace=Box((0, 0), (60, 40)),
        regions={**sites, "Home": Box((0, 0), (3, 3))},
        limits=Limits(velocity=2, acceleration=3),
    )
    task, flight = parse(scenario.task, scenario.regions), planned(scenario).trajectory
    joined = normal_form(task)
    assert len(parts_of(joined)) == len(sites) + 1
    for slower in (1.0, 3.0):  # the second is late
        track = Trajectory(flight.control_points, slower * flight.durations)
        written, shared = (
            robustness(each, scenario.regions, track, None) for each in (task, joined)
        )
        assert shared == pytest.approx(written, rel=1e-3) and (written[0] > 0) == (slower == 1)
