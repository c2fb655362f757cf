"""Missions that are odd but fair, and ones so large that a limit must stop them."""

from dataclasses import replace

import numpy as np
import pytest
from certified import planned

from stl_admm_planner import (
    Box,
    Ellipsoid,
    GridMap,
    Limits,
    Options,
    Polytope,
    Scenario,
    certify,
    plan,
)

ROOM = Scenario(
    task="F[0,20] G[0,1] A & (!Door U Key)",
    start=(1, 1),
    workspace=Box((0, 0), (10, 10)),
    obstacles=[Box((4, 0), (5, 6))],
    regions={"A": Box((8, 1), (9, 2)), "Key": Box((1, 8), (2, 9)), "Door": Box((4, 6), (5, 10))},
    horizon=40,
    limits=Limits(velocity=2, acceleration=3),
)


def regions(**shapes):
    return {"regions": {**ROOM.regions, **shapes}}


ODD = {
    "start is the goal": {"goal": (1, 1)},
    "start is the goal, nothing to do": {"goal": (1, 1), "task": "true"},
    "start in a corner": {"start": (0, 0)},
    "start on an obstacle": {"start": (4, 3)},
    "goal on the edge": {"goal": (10, 10)},
    "start at the radius": {"start": (3.75, 0.25), "radius": 0.25},
    "start rounded into a wall": {"start": (float(np.float32(3.7)), 3), "radius": 0.3},
    "goal rounded off the map": {"goal": (10 + 9e-8, 3)},
    "start meets the task": {"task": "G[0,5] !A & F Home", **regions(Home=Box((0, 0), (2, 2)))},
    "start on a region's edge": {"task": "G[0,3] Home & F A", **regions(Home=Box((0, 0), (1, 2)))},
    "start beside a keep-out": {"task": "G !X & F A", **regions(X=Box((1.001, 0), (3, 3)))},
    "start beside a ball": {"task": "G !X & F A", **regions(X=Ellipsoid((2.962, 1.39), 1.995))},
    "start on a keep-out's edge": {"task": "G !X & F A", **regions(X=Box((1, 0), (3, 3)))},
    "start on a door's edge": {"task": "!X U A", **regions(X=Ellipsoid((1.6, 1.8), 1))},
    "goal on a keep-out's edge": {"task": "G !A", "goal": (9, 1.5)},
    "regions touch": {"task": "F[0,20] (A & (A U X))", **regions(X=Box((9, 1), (10, 2)))},
    "lane on a zone's edge": {"task": "G (X -> A) & F X", **regions(X=Box((7, 1), (9, 3)))},
    "regions nest": {"task": "F (X & !A) & F A", **regions(X=Box((7, 0), (10, 3)))},
    "region sticks out": {"task": "F X", **regions(X=Box((9.9, 9.9), (1e5, 1e5)))},
    "region mostly in a wall": {"task": "F X", **regions(X=Box((4, 1), (5.01, 3)))},
    "region is a line": {"task": "F X", **regions(X=Box((7, 1), (7, 3)))},
    "region is a point": {"task": "F X", **regions(X=Box((7, 3), (7, 3)))},
    "region is tiny": {"task": "F G[0,2] X", **regions(X=Ellipsoid((7, 3), 1e-3))},
    "thin wedge": {"task": "F X", **regions(X=Polytope.from_vertices([(6, 1), (9, 9), (9, 8.99)]))},
    "point intervals": {"task": "F[6,6] Key & G[15,15] A & (!Door U[6,6] Key)"},
    "tiny window": {"task": "F[6,6.001] Key & F[15,15.001] A"},
    "long wait": {"task": "F[5000,5001] Key & F[9000,9001] A & F G Key", "horizon": 1e4},
    "huge workspace": {"workspace": Box((-1e5, 0), (1e5, 1e5))},
    "endless needle": {"obstacles": [Polytope.from_vertices([(4, 6), (5, 6), (4, -1e12)])]},
    "crawling robot": {"task": "F A", "horizon": None, "limits": Limits(velocity=1e-3, jerk=1e3)},
    "agile robot": {"limits": Limits(velocity=1e3, acceleration=1e6)},
    "lopsided limits": {"limits": Limits(velocity=(50, 1), acceleration=(0.5, 40))},
    "no limits, no time": {"task": "F[0,0.1] Key & F[0,0.2] A", "limits": Limits()},
}


@pytest.mark.parametrize("mode", ["none", "spatial", "temporal"])
@pytest.mark.parametrize("name", ODD)
def test_odd_but_fair(name, mode):
    planned(ROOM, Options(time_limit=30), robustness=mode, **ODD[name])


@pytest.mark.parametrize("mode", ["none", "spatial", "temporal"])
@pytest.mark.parametrize("target", [ROOM.regions["A"], Ellipsoid((8, 2), (1, 0.5))])
@pytest.mark.parametrize("touching", ["G !X", "G[0,3] X", "G (x <= 3 | x >= 3)"])
def test_a_part_that_has_to_touch_leaves_the_others_their_margin(touching, target, mode):
    scenario = replace(ROOM, robustness=mode, **regions(A=target, X=Box((1, 0), (3, 3))))
    trajectory = plan(replace(scenario, task=f"{ROOM.task} & {touching}")).trajectory
    assert certify(scenario, trajectory).spatial > 0.01


def test_a_start_in_a_gap_of_no_width_is_named():
    result = plan(replace(ROOM, start=(4.5, 0)))
    assert result.status == "not_found"
    assert "the start may lie in too narrow a gap" in result.message


@pytest.mark.parametrize("mode", ["none", "spatial", "temporal"])
@pytest.mark.parametrize("shift", [(691_000.25, 5_334_000.5), (-9e6, 9e6)])
def test_map_coordinates_in_the_millions(shift, mode):
    def moved(box):
        return Box(box.min + shift, box.max + shift)

    far = replace(
        ROOM, start=np.add(ROOM.start, shift), workspace=moved(ROOM.workspace), robustness=mode,
        obstacles=[moved(box) for box in ROOM.obstacles],
        regions={name: moved(box) for name, box in ROOM.regions.items()},
    )  # fmt: skip
    result, near = plan(far), plan(ROOM, robustness=mode)
    assert result.status == "success", result.message
    assert result.cost == pytest.approx(near.cost, rel=0.03)


@pytest.mark.parametrize("height", np.arange(1, 8) * 0.05)
def test_a_start_on_the_wall_of_a_grid_in_the_millions(height):
    corner, blocked = np.array([500_000.0, 5_400_000.0]), np.zeros((80, 80), bool)
    blocked[round(height / 0.005) :] = True
    grid = GridMap(blocked=blocked, resolution=0.005, origin=(*corner, 0))
    start, goal = np.add(corner, (0.2, height)), np.add(corner, (0.3, 0.02))
    assert plan(Scenario(task="true", start=start, goal=goal, map=grid)).status == "success"


def test_the_most_robust_visit_to_a_round_region_reaches_its_centre():
    """There the set that the polish holds the curve in has shrunk to a point."""
    random, shares = np.random.default_rng(0), []
    for count in range(100):
        d = 2 + count % 2
        radii = random.uniform(0.5, 1.8, d) if count % 3 else np.full(d, random.uniform(0.5, 1.8))
        scenario = Scenario(
            task=["F B", "F[0,15] B", "F[8,10] B", "F G[0,2] B"][count // 6 % 4],
            start=random.uniform(0, 3, d),
            regions={"B": Ellipsoid(random.uniform(5, 8, d), radii)},
            workspace=Box([0] * d, [10] * d),
            limits=Limits(velocity=random.uniform(1.5, 3), acceleration=random.uniform(1, 4)),
            robustness="spatial",
            horizon=None if count % 5 else 20,
        )
        shares.append(planned(scenario).spatial_robustness / radii.min())
    assert min(shares) > 0.97
