"""Proofs that a mission has no plan: what they say, and that they are never false."""

from dataclasses import replace

import numpy as np
import pytest

from stl_admm_planner import (
    Box,
    Ellipsoid,
    GridMap,
    Limits,
    RegionMap,
    Scenario,
    Trajectory,
    certify,
    load_plan,
    plan,
    save_plan,
)
from stl_admm_planner.certificate.map_clearance import point_clearance
from stl_admm_planner.diagnosis.conflicts import prove
from stl_admm_planner.diagnosis.outer_cover import outer_cover
from stl_admm_planner.diagnosis.places import point_place
from stl_admm_planner.diagnosis.travel import Travel
from stl_admm_planner.generators.missions import witnessed_mission
from stl_admm_planner.generators.mixed import mixed_mission
from stl_admm_planner.generators.nested import nested_mission
from stl_admm_planner.validation import validate

ROOM = Scenario(
    task="true",
    start=(1, 1),
    workspace=Box((0, 0), (10, 10)),
    regions={
        "Home": Box((0, 0), (2, 2)),
        "A": Box((3, 0), (4, 2)),
        "Beside": Box((4, 0), (5, 2)),
        "B": Box((8, 0), (9, 2)),
        "C": Box((0, 8), (2, 9)),
        "Ball": Ellipsoid((3, 3), 1.2),
        "Away": Box((11, 0), (12, 1)),
        "Door": Box((6, 8), (7, 10)),
        "Gate": Box((6, 0), (7, 2)),
        "Hatch": Box((0, 6), (6, 7)),
    },
    horizon=60,
    limits=Limits(velocity=1.0, acceleration=2.0),
)
GAP = {"obstacles": [Box((6, 0), (7, 8))]}
GATED = {"obstacles": [Box((6, 2), (7, 10))]}
SHUT = {"obstacles": [Box((6, 0), (7, 10))]}
FLOWN = {"flown": Trajectory([[(3.5, 1)] * 3 + [(1, 1)] * 3], [5.0])}


def conflict_of(scenario):
    task = validate(scenario)
    return prove(scenario, task) or prove(scenario, task, outer_cover(scenario, lambda: None))


@pytest.mark.parametrize(
    ("parts", "changes", "words"),
    [
        (["F (A & B)"], {}, "(A & B) holds nowhere"),
        (["F (Home & Ball)"], {}, "holds nowhere"),
        (["G[0,5] A"], {}, "A is false at the start"),
        (["F A", "G !A"], {}, "don't overlap"),
        (["F Away"], {}, "Away is outside the free space"),
        (["F B"], SHUT, "B is walled off from the start"),
        (["F B"], {**SHUT, "radius": 0.2}, "B is walled off from the start"),
        (["F B", "G !Door"], GAP, "by keeping out of Door"),
        (["!Door U B"], GAP, "B lies behind Door"),
        (["!Gate U C", "!Hatch U B"], GATED, "lies behind Gate and Hatch"),
        (["F[0,2] A"], {}, "A is at least 2.25 s away"),
        (["F[0,2.4] A"], {"start_velocity": (-1, 0)}, "A is at least 3 s away"),
        (["F[0,1] A"], {"limits": Limits(acceleration=1.0)}, "A is at least 2 s away"),
        (["F[0,12] B"], GAP, "round the walls"),
        (["F B"], {"horizon": 7.4}, "at least 7.5 s, which the horizon"),
        (["F B"], {"horizon": 12, "goal": (1, 1)}, "the goal and B"),
        (["G[8,12] A", "G[10,14] B"], {}, "A and B don't overlap"),
        (["G[8,12] A", "F[13,15] B"], {}, "at least 4 s apart"),
        (["F[0,14] B", "F[0,14] C"], {}, "apart"),
        (["F (A & F[0,3] B)"], {}, "at least 4 s apart"),
        (["G[0,40] F[0,7.8] A", "G[0,40] F[0,7.8] B"], {}, "at least 4 s apart"),
        (["G F A", "G F B"], {"horizon": None}, "rests in one place"),
        (["F[0,20] A", "G[0,30] (A -> F[0,3] B)"], {}, "at least 4 s apart"),
        (["F[0,1] A | F[0,5] B"], {}, "B is at least 7.25 s away"),
        (["F C", "G (y <= 5)"], {}, "C and y <= 5 don't overlap"),
        (["F[0,4] B"], FLOWN, "already missed B"),
        (["F[0,10] B"], FLOWN, "B is at least 7.25 s away"),
    ],
)
def test_a_proof_names_only_the_parts_that_clash(parts, changes, words):
    task = " & ".join(f"({part})" for part in ["F Home", *parts])
    result = plan(replace(ROOM, task=task, **changes))
    assert result.status == "infeasible"
    (conflict,) = result.conflicts
    assert list(conflict.parts) == parts
    assert words in conflict.cause
    assert conflict.remedy and not conflict.cover_only
    assert conflict.cause in result.message


@pytest.mark.parametrize(
    ("task", "changes"),
    [
        ("!A U[5,9] A", {}),
        ("F (A & (A U Beside))", {}),
        ("F (A & (A U Beside)) & G (A -> (!Beside & F Home))", {}),
        ("Home & G !Home & F A", {"start": (2, 1)}),
        ("F[0,2.8] A", {}),
        ("F[0,2.2] A", {"start_velocity": (1, 0)}),
        ("F[0,0.5] B", {"limits": Limits()}),
        ("F[0,1] A | F[0,9] B", {}),
        ("G[100,200] A & F[150,300] A", {}),
        ("(!Door U A) & F B", GAP),
        ("G[0,5] !Door & F B", GAP),
        ("F[0,1] A & F[0,14] B", FLOWN),
    ],
)
def test_a_near_miss_is_planned(task, changes):
    scenario = replace(ROOM, task=task, **changes)
    assert conflict_of(scenario) is None
    assert plan(scenario).status == "success"


def test_a_line_on_a_keep_out_can_be_touched_so_no_proof_denies_it():
    regions = {**ROOM.regions, "Edge": Box((3, 0), (3, 2))}
    scenario = replace(ROOM, task="F Edge & G !A", regions=regions, limits=Limits())
    assert not certify(scenario, Trajectory([[(1, 1)] * 3 + [(3, 1)] * 3], [5])).faults
    assert conflict_of(scenario) is None


@pytest.mark.parametrize("region", [Box((0, 4), (0.2, 5)), Box((5.8, 4), (6, 5))])
def test_a_free_region_beside_a_wall_blames_the_radius(region):
    result = plan(replace(ROOM, task="F X", regions={"X": region}, radius=0.3, **GAP))
    assert result.status == "infeasible"
    assert "Lower `radius`" in result.message and "Move" not in result.message


@pytest.mark.parametrize("wall", [Ellipsoid((6, 5), (1, 9)), Ellipsoid((6, 5), (1, 4.9))])
def test_a_round_wall_gives_a_proof_for_the_map(wall):
    result = plan(replace(ROOM, task="F B", obstacles=[wall], radius=0.2))
    assert (result.status, result.conflicts[0].cover_only) == ("infeasible", False)


def test_a_goal_out_of_reach_blames_no_part():
    (conflict,) = plan(replace(ROOM, task="F A", goal=(9, 9), **SHUT)).conflicts
    assert (conflict.parts, conflict.cause) == ((), "the goal is walled off from the start")


def split_grid(gap=0):
    blocked = np.zeros((40, 40), bool)
    blocked[gap:, 24:28] = True
    return GridMap(blocked=blocked, resolution=0.25)


@pytest.mark.parametrize(("gap", "radius"), [(0, 0.0), (2, 0.3)])
def test_a_wall_in_a_grid_gives_a_proof_for_the_map(gap, radius):
    (conflict,) = plan(replace(ROOM, task="F B", map=split_grid(gap), radius=radius)).conflicts
    assert (conflict.cause, conflict.cover_only) == ("B is walled off from the start", False)


def test_an_outer_cover_holds_every_clear_point_of_a_grid():
    rng = np.random.default_rng(0)
    grid = GridMap(blocked=rng.random((30, 20)) < 0.1, resolution=0.25, origin=(-1.0, 2.0, 0.0))
    sets = outer_cover(replace(ROOM, map=grid, radius=0.3, workspace=None), lambda: None).sets
    points = rng.uniform((-1, 2), (4, 9.5), (2000, 2))
    clear = np.array([p for p in points if (point_clearance(grid, p) or 0.0) >= 0.3])[:, None]
    held = (sets.lower[:, :2] <= clear) & (clear <= sets.upper[:, :2])
    assert len(clear) > 100 and held.all(axis=2).any(axis=1).all()


def test_a_proof_for_the_cover_says_so_and_survives_the_plan_file(tmp_path):
    rooms = RegionMap(regions=(Box((0, 0), (6, 10)), Box((7, 0), (10, 10))), radius=0.0)
    result = plan(replace(ROOM, task="F B", map=rooms))
    assert result.status == "not_found" and result.conflicts[0].cover_only
    assert "Plan on the map itself" in result.conflicts[0].remedy
    assert "only for the map's convex cover" in result.message
    save_plan(result, tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json").conflicts == result.conflicts


def test_without_a_proof_the_suspects_are_marked_as_such():
    limits = Limits(velocity=1.0, jerk=0.01)  # no proof rests on jerk
    result = plan(replace(ROOM, task="F Home & F[0,3] A", limits=limits))
    assert (result.status, result.conflicts) == ("not_found", ())
    assert "Not a proof: no plan was found for F[0,3] A alone" in result.message


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_on_a_trip_never_exceeds_a_motion_within_the_limits(seed):
    rng = np.random.default_rng(seed)
    velocities = rng.normal(size=2) + np.outer(np.linspace(0, 1, 50), rng.normal(size=2))
    seconds = rng.uniform(0.5, 3)
    push = np.abs(velocities[-1] - velocities[0]) / seconds
    limits = Limits(
        velocity=[None, np.linalg.norm(velocities, axis=1).max(), np.abs(velocities).max(axis=0)][
            seed % 3
        ],
        acceleration=[np.linalg.norm(push), push][seed % 2],
    )
    travel, step = Travel(limits, 2), velocities.mean(axis=0) * seconds
    ends = point_place("here", (0, 0)), point_place("there", step)
    assert 0 < travel.straight(*ends, velocities[0]).arrive <= seconds
    assert 0 < travel.along_path(travel.length(step), velocities[0]).arrive <= seconds


def variants(scenario, witness):
    """The mission; with windows and a horizon that the witness just meets; and half flown."""
    yield scenario
    windows = [
        f"F[0,{visit.enter + 1e-6!r}] {visit.region} & "
        f"G[{visit.enter + 1e-6!r},{visit.leave - 1e-6!r}] {visit.region}"
        for visit in certify(scenario, witness).visits[:6]
        if visit.leave - visit.enter > 1e-5
    ]
    task = " & ".join([f"({scenario.task})", *windows])
    yield (tight := replace(scenario, task=task, horizon=witness.duration))
    half = len(witness.durations) // 2
    flown = Trajectory(witness.control_points[:half], witness.durations[:half])
    yield replace(tight, flown=flown, start=witness.control_points[half, 0].tolist())


@pytest.mark.parametrize("draw", [witnessed_mission, nested_mission, mixed_mission])
@pytest.mark.parametrize("seed", range(15))
def test_a_mission_with_a_witness_is_never_called_infeasible(draw, seed):
    for scenario in variants(*draw(seed)):
        assert conflict_of(scenario) is None, scenario.task


def test_no_plan_slips_between_a_door_and_its_wall_to_a_key_right_behind():
    regions = {"Door": Box((4, 0), (5, 2)), "Key": Box((5, 0), (6, 2))}
    hall = Scenario(
        task="!Door U Key", start=(1, 1), regions=regions, workspace=Box((0, 0), (9, 2))
    )
    assert plan(hall).status == "infeasible"
