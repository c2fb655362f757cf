"""In or out, never both: the monitor's rule, and plans for tasks that switch at a crossing."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from certified import planned
from reference import truth

from stl_admm_planner import Box, Ellipsoid, Limits, Polytope, Scenario, Trajectory, certify, plan
from stl_admm_planner.stl.monitor import Monitor
from stl_admm_planner.stl.normal_form import normal_form
from stl_admm_planner.stl.parser import parse

STEP = 1 / 16
SHAPES = {
    "box": Box((1, 7), (3, 9)),
    "ball": Ellipsoid((2, 8), 1),
    "triangle": Polytope.from_vertices([(1, 7), (3, 7.5), (1.5, 9.5)]),
}
ROOM = Scenario(
    task="true",
    start=(5, 1),
    workspace=Box((0, 0), (10, 10)),
    regions={"A": SHAPES["box"], "B": Box((7, 7), (9, 9))},
    horizon=120,
    limits=Limits(velocity=2, acceleration=3),
)
THRICE = "F (A & (A U (!A & (!A U F (A & (A U (!A & (!A U F A))))))))"
AT_MOST_ONCE = "!F (A & (A U (!A & (!A U F A))))"


def legs(*waypoints):
    points = [[here] * 3 + [there] * 3 for here, there in pairwise(waypoints)]
    return Trajectory(points, [10] * len(points))


def random_task(rng, depth):
    if depth == 0:
        return rng.choice(["", "!"]) + rng.choice(list("ABC"))
    first = rng.choice([0, 0, 0, 1, 2.5])
    window = f"[{first},{first + rng.choice([1, 3.5, np.inf, np.inf])}]"
    operator = rng.choice(["F", "G", "U", "U", "&", "|", "->"])
    left = "" if operator in "FG" else random_task(rng, rng.integers(depth))
    text = f"({left} {operator}{window * (operator in 'FGU')} {random_task(rng, depth - 1)})"
    return "!" * (rng.random() < 0.3) + text


@pytest.mark.parametrize("seed", range(40))
def test_the_monitor_agrees_with_a_boolean_reference_on_a_lattice(seed):
    """On whole coordinates a track crosses, grazes and rests on boundaries that regions share."""
    rng, decided = np.random.default_rng(seed), []
    times = (np.arange(-8 / STEP, 20 / STEP) + 0.5) * STEP
    for _ in range(15):
        corners = rng.integers(0, 3, (3, 2))
        regions = {
            n: Box(c, c + rng.integers(1, 3, 2)) for n, c in zip("ABC", corners, strict=True)
        }
        stops = [rng.integers(0, 5, 2)]
        for _ in range(12):
            stops.append((stops[-1] + rng.choice([-2, -1, 0, 0, 1, 2], 2)).clip(0, 4))
        track = Trajectory(list(pairwise(stops)), np.ones(12))
        task, has_goal = parse(random_task(rng, 1 + seed % 4), regions), rng.random() < 0.5
        strict, lenient = (truth(task, regions, track(times), STEP, has_goal, s) for s in (-1, 1))
        for form in (task, normal_form(task)):
            monitor, holds = Monitor(form, regions, track, has_goal=has_goal), 0 * times > 0
            for begin, end in monitor.truth(monitor.signals):
                holds |= (begin <= times) & (times < end)
            assert (strict <= holds).all() and (holds <= lenient).all(), task.text
        decided.append((strict == lenient).mean())
    assert np.mean(decided) > 0.8


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("visits", [1, 2, 3])
def test_visits_are_counted(shape, visits):
    scenario = replace(ROOM, regions={"A": SHAPES[shape]})
    flight = legs((5, 1), *[(2, 8), (5, 8)] * visits)
    assert len(certify(scenario, flight).visits) == visits
    assert bool(certify(replace(scenario, task=THRICE), flight).faults) == (visits < 3)
    assert bool(certify(replace(scenario, task=AT_MOST_ONCE), flight).faults) == (visits > 1)


@pytest.mark.parametrize(
    ("task", "waypoints", "met"),
    [
        ("F A", [(5, 8), (3, 8)], False),
        ("!A U[10,40] A", [(5, 8), (3, 8)], False),
        ("G !A", [(5, 8), (3, 8), (3, 7.5), (5, 8)], True),
        ("F (A & F !A)", [(2, 8), (3, 8), (2, 8)], False),
        ("F G A", [(2, 8), (3, 8)], True),
        ("F[15,25] A", [(5, 8), (3, 8), (3, 8), (3, 8), (2, 8)], False),
    ],
)
def test_touching_is_neither_a_visit_nor_an_exit(task, waypoints, met):
    assert (not certify(replace(ROOM, task=task), legs((5, 1), *waypoints)).faults) == met


@pytest.mark.parametrize("task", ["F A", "G !A"])
def test_a_goal_on_a_boundary_is_on_the_side_that_the_task_needs(task):
    assert not certify(replace(ROOM, task=task, goal=(3, 8)), legs((5, 1), (5, 8), (3, 8))).faults


def test_a_region_with_no_interior_is_visited_by_touching_it():
    line, flight = {"A": Box((0, 4), (10, 4))}, legs((5, 1), (5, 8))
    assert not certify(replace(ROOM, task="F A", regions=line), flight).faults
    assert certify(replace(ROOM, task="G !A", regions=line), flight).faults


def test_temporal_robustness_ends_where_the_first_visit_does():
    flight = legs((5, 1), (2, 8), (5, 8), (2, 8))
    found = certify(replace(ROOM, task="F (A & F (!A & F A))"), flight)
    assert found.temporal == pytest.approx(found.visits[0].leave)


@pytest.mark.parametrize("mode", ["none", "spatial", "temporal"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("task", "visits"),
    [
        ("F (A & (A U !A))", 1),
        ("!A U[10,20] A", 1),
        (THRICE, 3),
        (f"F (A & F (B & F G[0,1] !A)) & {AT_MOST_ONCE}", 1),
    ],
)
def test_a_task_that_switches_at_a_crossing_is_planned(task, visits, shape, mode):
    scenario = replace(ROOM, task=task, regions={**ROOM.regions, "A": SHAPES[shape]})
    result = planned(scenario, robustness=mode)
    assert result.spatial_robustness == 0
    assert [visit.region for visit in result.visits].count("A") == visits
    depth = SHAPES[shape].depth(result.trajectory(np.linspace(0, 120, 50_000)))
    assert depth.max() > 0.002


@pytest.mark.parametrize("obstacles", [[], [Box((3.9, 0), (4.1, 3))]])
@pytest.mark.parametrize("task", ["G (Room -> (Room U Hall))", "G (Room | Hall | Yard)"])
def test_rooms_that_share_a_wall_are_passed_through(task, obstacles):
    regions = {
        "Room": Box((0, 0), (4, 5)),
        "Hall": Box((4, 2), (6, 4)),
        "Yard": Box((6, 0), (10, 9)),
    }
    scenario = replace(ROOM, start=(1, 1), regions=regions, obstacles=obstacles)
    result = planned(scenario, task=f"F Yard & {task}")
    assert [visit.region for visit in result.visits][:2] == ["Room", "Hall"]


@pytest.mark.parametrize("share", [0.2, 0.5, 0.8])
def test_a_mission_is_continued_before_or_after_its_crossings(share):
    scenario = replace(ROOM, task=f"{THRICE} & F B")
    earlier = planned(scenario).trajectory
    now = share * earlier.duration
    state = {"start_velocity": earlier(now, 1), "start_acceleration": earlier(now, 2)}
    planned(scenario, flown=earlier.before(now), start=earlier(now), **state)


@pytest.mark.parametrize("task", ["(!A U[10,20] A) & G[0,30] !A", "F (A & !A)"])
def test_nothing_is_both_in_and_out(task):
    assert plan(replace(ROOM, task=task)).status == "infeasible"
