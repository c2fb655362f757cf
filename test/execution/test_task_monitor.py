import math

import numpy as np
import pytest

from stl_admm_planner import Box, Ellipsoid, InputError, Scenario, TaskMonitor, Trajectory

REGIONS = {"A": Box((0, 0), (2, 4)), "B": Box((1, 1), (4, 3)), "C": Ellipsoid((3, 3), 1.2)}
OUTSIDE, IN_A, IN_C = (3, 0.5), (0.5, 0.5), (3.2, 3.6)


def monitor_of(task):
    return TaskMonitor(Scenario(task=task, start=OUTSIDE, regions=REGIONS))


def through(points, durations):
    points = np.array(points, float)
    return Trajectory(np.stack([points[:-1], points[1:]], axis=1), durations)


def wandering(rng, start, legs):
    return through([start, *rng.uniform(0, 4, (legs, 2))], rng.uniform(0.2, 2, legs))


def random_formula(rng, depth):
    if not depth:
        return rng.choice(["A", "B", "C", "!A", "!B", "!C", "(x <= 2.5)"])
    first = int(rng.integers(0, 4))
    window = rng.choice(["", f"[0,{first + 2}]", f"[{first},{first + rng.integers(1, 5)}]"])
    a, b = random_formula(rng, depth - 1), random_formula(rng, rng.integers(depth))
    forms = [f"F{window} {a}", f"G{window} {a}", f"{a} U{window} {b}", f"{a} | {b}"]
    return f"({rng.choice([*forms, f'F{window} ({a} & {b})'])})"


def random_flights(seed, count=25):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        task = " & ".join(random_formula(rng, rng.integers(1, 4)) for _ in range(3))
        yield rng, monitor_of(task), wandering(rng, rng.uniform(0, 4, 2), rng.integers(1, 6))


@pytest.mark.parametrize("seed", range(4))
def test_a_settled_part_stays_so_on_every_continuation(seed):
    seen = set()
    for rng, monitor, track in random_flights(seed):
        before = monitor.status(track)
        seen |= {part.state for part in before}
        longer = [track.then(wandering(rng, track(math.inf), legs)) for legs in (1, 3, 8)]
        for later in (track, *longer):
            for parts in (monitor.status(later), monitor.verdict(later).parts):
                for was, now in zip(before, parts, strict=True):
                    assert was.state in ("pending", now.state), was.text
    assert seen == {"met", "violated", "pending"}


@pytest.mark.parametrize("seed", range(4))
def test_a_robot_that_stays_loses_a_part_just_when_its_time_is_up(seed):
    timed = 0
    for _, monitor, track in random_flights(seed):
        for index, part in enumerate(monitor.status(track)):
            if part.state != "pending":
                continue
            waits = {1000.0: False}
            if part.time_left < math.inf:
                waits = {max(part.time_left - 0.01, 0): False, part.time_left + 0.01: True}
                timed += 1
            for wait, is_lost in waits.items():
                state = monitor.status(track.before(track.duration + wait))[index].state
                assert (state == "violated") == is_lost, part
    assert timed


def test_the_verdict_agrees_with_its_parts_and_its_robustness():
    for _, monitor, track in random_flights(9):
        verdict = monitor.verdict(track)
        assert verdict.met == monitor.is_met(track) == all(p.state == "met" for p in verdict.parts)
        assert verdict.spatial >= 0 if verdict.met else verdict.spatial <= 0


@pytest.mark.parametrize(
    ("task", "state", "time_left"),
    [
        ("F[0,10] C", "pending", 7),
        ("F[0,10] G[0,2] C", "pending", 7),
        ("G[5,6] C", "pending", 2),
        ("G[0,8] !C", "pending", math.inf),
        ("F C", "pending", math.inf),
        ("G F A", "pending", math.inf),
        ("G (A -> F[0,5] C)", "pending", 3.2),  # it entered A at 1.2 s
        ("F[0,2] A", "met", math.inf),
        ("G[0,2] !C", "met", math.inf),
        ("F[0,1] A", "violated", 0),
        ("!A U C", "violated", 0),
    ],
)
def test_parts_after_three_seconds(task, state, time_left):
    (part,) = monitor_of(task).status(through([OUTSIDE, IN_A], [3]))
    assert (part.state, part.time_left) == (state, pytest.approx(time_left, abs=0.002))


def test_waiting_gains_only_where_the_robot_already_is():
    monitor = monitor_of("F G[0,5] C")
    assert monitor.gains_by_waiting(through([OUTSIDE, IN_C], [3]))
    assert not monitor.gains_by_waiting(through([OUTSIDE, IN_A], [3]))
    assert not monitor.gains_by_waiting(through([OUTSIDE, IN_C, IN_C], [3, 6]))


def test_an_unknown_region_is_refused():
    with pytest.raises(InputError, match="Dock"):
        monitor_of("F Dock")
