"""One robot among things that move."""

from dataclasses import replace

import numpy as np
import pytest

from stl_admm_planner import (
    Box,
    ConvexProblem,
    Ellipsoid,
    GridMap,
    InputError,
    Limits,
    Margin,
    Moving,
    Polytope,
    Scenario,
    Trajectory,
    certify,
    load_scenario,
    plan,
    save_plot,
    save_scenario,
)
from stl_admm_planner.geometry.moving import difference, polyline
from stl_admm_planner.scenario import starting_at

AISLE = Scenario(
    task="F End",
    start=(3, 1),
    workspace=Box((0, 0), (14, 4)),
    obstacles=[Box((0, 2), (5, 4)), Box((7, 2), (14, 4))],
    moving_obstacles=[Moving(Box((11, 0), (12, 2)), [(0, 0, 0), (13, -13, 0)])],
    regions={"End": Box((12.5, 0.5), (13.5, 1.5))},
    radius=0.3,
    limits=Limits(velocity=2, acceleration=3),
)
TIMES = np.linspace(0, 40, 4000)


def clearance(found, mover, elapsed=0.0):
    return -mover.shape.depth(found.trajectory(TIMES) - mover.offset(TIMES + elapsed)).max()


@pytest.mark.parametrize("seed", range(5))
def test_the_difference_of_two_curves_and_a_polyline(seed):
    rng = np.random.default_rng(seed)
    a, b = (Trajectory(rng.normal(size=(n, n + 2, 2)), rng.uniform(0.5, 2, n)) for n in (4, 2))
    times = rng.uniform(0, 9, 200)
    assert difference(a, b)(times) == pytest.approx(a(times) - b(times), abs=1e-9)
    one = Trajectory(a.control_points[:1], a.durations[:1])
    line = Moving(Box((0, 0), (1, 1)), polyline(one, 0.01))
    assert np.linalg.norm(line.offset(times) - one(times), axis=1).max() <= 0.01


@pytest.mark.parametrize("mode", ["none", "spatial", "temporal"])
def test_it_waits_in_a_bay_for_a_cart_to_pass(mode):
    found = plan(replace(AISLE, task="F[0,30] End"), robustness=mode)
    assert found.trajectory(TIMES)[:, 1].max() > 2.3
    assert clearance(found, AISLE.moving_obstacles[0]) > 0.2
    assert found.trajectory.duration < 12


def test_giving_way_leaves_the_temporal_robustness_that_is_sought():
    found = plan(
        replace(AISLE, task="F[0,60] End & F[0,90] !End", horizon=90), robustness="temporal"
    )
    assert found.temporal_robustness > 0.85 * 45


def test_the_certificate_sees_a_cart_in_flight_and_at_rest():
    straight = plan(replace(AISLE, moving_obstacles=())).trajectory
    assert "moving obstacle 0" in certify(AISLE, straight).faults[0]
    still = Trajectory([[AISLE.start] * 6], [1.0])
    assert "at 7.7 s" in certify(replace(AISLE, task="true"), still).faults[0]
    assert clearance(plan(replace(AISLE, task="true")), AISLE.moving_obstacles[0]) > 0.2


def test_a_mission_among_movers_is_continued():
    first = plan(AISLE).trajectory
    keys = ("start", "start_velocity", "start_acceleration")
    state = {key: first(2.5, order) for order, key in enumerate(keys)}
    found = plan(replace(AISLE, flown=first.before(2.5), **state))
    assert clearance(found, AISLE.moving_obstacles[0], 2.5) > 0.2


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_the_polish_reaches_the_optimum_between_moving_planes():
    convex = ConvexProblem(found := plan(AISLE))
    convex.solve()
    assert len(found.solution.program.planes)
    assert convex.cost.value == pytest.approx(found.cost, rel=2e-3)


def test_a_cart_that_cannot_be_passed_is_named():
    found = plan(replace(AISLE, obstacles=[Box((0, 2), (14, 4))]))
    assert found.status == "not_found"
    assert "a plan without moving obstacle 0" in found.message


@pytest.mark.parametrize(
    ("goal", "horizon", "cause"),
    [((1, 1), None, "comes to rest on the goal"), ((2, 1), 5, "passes over the goal at 9.")],
)
def test_a_goal_that_a_cart_takes_is_refused(goal, horizon, cause):
    cart = Moving(Box((11, 0), (12, 2)), [(0, 0, 0), (11, -11, 0)])
    found = plan(replace(AISLE, task="true", goal=goal, horizon=horizon, moving_obstacles=[cart]))
    assert (found.status, cause in found.message) == ("infeasible", True)


BOAT = Scenario(
    task="F[0,12] G[0,4] Boat & F G Home",
    start=(1, 1),
    workspace=Box((0, 0), (20, 20)),
    regions={"Home": Box((0, 0), (2, 2))},
    moving_regions={"Boat": Moving(Box((4, 4), (6, 6)), [(0, 0, 0), (20, 10, 0)])},
    radius=0.2,
    limits=Limits(velocity=3, acceleration=3),
)


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_a_stay_on_a_moving_region_that_has_begun_or_ended_is_not_made_again(share):
    first = plan(BOAT).trajectory
    time = share * first.duration
    state = np.array([first(time, order) for order in range(3)])
    rest = plan(starting_at(BOAT, state, first.before(time))).trajectory
    assert time + rest.duration < first.duration + 2


def test_a_moving_region_is_avoided_only_in_its_window():
    sweeping = {"Boat": Moving(Box((0, 0), (3, 3)), [(0, 0, 0), (4, 4, 0), (8, 0, 0)])}
    found = plan(replace(BOAT, task="G[2,5] !Boat", goal=(1, 1), moving_regions=sweeping))
    assert found.status == "success"


def test_the_distance_from_a_moving_keep_out_is_maximised():
    scenario = replace(BOAT, task="G !Boat & F[0,30] Far", regions={"Far": Box((14, 12), (18, 16))})
    assert plan(replace(scenario, start=(6, 0.5)), robustness="spatial").spatial_robustness > 1.8


def test_a_moving_region_on_a_grid():
    world = GridMap(blocked=np.zeros((80, 80), bool), resolution=0.25)
    regions = {name: Box((k, 0), (k + 1, 2)) for k, name in enumerate(["Home", *"ABCD"])}
    assert plan(replace(BOAT, map=world, regions=regions)).status == "success"
    assert plan(replace(BOAT, task="G !Boat")).status == "success"


@pytest.mark.parametrize(
    "shape",
    [
        Box((4, 4), (6, 6)),
        Ellipsoid((5, 5), 1),
        Polytope.from_vertices([(4, 4), (6.5, 4), (5, 6.5)]),
    ],
)
def test_it_follows_a_region_through_a_dwell(shape, tmp_path):
    boat = Moving(shape, [(0, 0, 0), (8, 8, 0), (20, 8, 12)])
    scenario = Scenario(
        task="F[0,12] G[0,4] Boat & F G Home",
        start=(1, 1),
        workspace=Box((0, 0), (20, 20)),
        regions={"Home": Box((0, 0), (2, 2))},
        moving_regions={"Boat": boat},
        limits=Limits(velocity=3, acceleration=3),
        margin=Margin(spatial=0.2),
    )
    save_scenario(scenario, tmp_path / "s.yaml")
    found = plan(load_scenario(tmp_path / "s.yaml"))
    late = found.temporal_robustness
    for shift in (-late, 0, late):
        assert (shape.depth(found.trajectory(TIMES - shift) - boat.offset(TIMES)) > 0).sum() >= 399
    assert late > 0.1
    assert "Boat" in [visit.region for visit in found.visits]
    assert certify(replace(scenario, task="G !Boat"), found.trajectory).faults
    save_plot(scenario, found, tmp_path / "p.png")


@pytest.mark.parametrize(
    ("motion", "cause"),
    [
        ([[0, 0]], "expected a row"),
        ([[1, 0, 0], [1, 1, 1]], "must increase"),
        ([[0, 0, 0]], "within the radius"),
    ],
)
def test_bad_motion_is_named(motion, cause):
    cart = {"min": [0, 0], "max": [2, 2], "motion": motion}
    with pytest.raises(InputError, match=cause):
        plan(
            {
                "task": "true",
                "start": [1, 1],
                "workspace": {"min": [0, 0], "max": [9, 9]},
                "obstacles": [cart],
            }
        )


@pytest.mark.parametrize(("part", "count"), [("F G[0,2] {}", 25), ("G[0,600] F[0,150] {}", 4)])
def test_a_long_mission_among_carts(part, count):
    places = np.random.default_rng(0).uniform(2, (58, 38), (count, 2))
    regions = {f"P{index}": Ellipsoid(place, 0.8) for index, place in enumerate(places)}
    carts = [
        Moving(Ellipsoid((10 + 8 * k, 2), 0.6), [(i * (25 + k), 0, i % 2 * 36) for i in range(40)])
        for k in range(6)
    ]
    scenario = replace(
        AISLE, task=" & ".join(map(part.format, regions)), workspace=Box((0, 0), (60, 40)),
        obstacles=[], moving_obstacles=carts, regions=regions,
    )  # fmt: skip
    flight, times = plan(scenario).trajectory, np.arange(0, 1200, 0.02)
    for cart in carts:
        assert cart.shape.depth(flight(times) - cart.offset(times)).max() <= -0.3 + 1e-6
    assert all(shape.depth(flight(times)).max() > 0 for shape in regions.values())
