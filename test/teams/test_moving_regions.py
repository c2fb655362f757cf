"""A region that moves, anywhere in a task. Each plan is checked by sampling."""

from dataclasses import replace

import numpy as np
import pytest

from stl_admm_planner import (
    Box,
    Ellipsoid,
    InputError,
    Limits,
    Margin,
    Moving,
    Options,
    Scenario,
    plan,
)
from stl_admm_planner.scenario import starting_at

BOAT = Moving(Ellipsoid((5, 5), 1), [(0, 0, 0), (30, 12, 0)])
LAKE = Scenario(
    task="true",
    start=(1, 1),
    workspace=Box((0, 0), (20, 12)),
    regions={"A": Box((2, 9), (4, 11)), "Home": Box((0, 0), (2, 2)), "Far": Box((17, 9), (19, 11))},
    moving_regions={"Boat": BOAT},
    limits=Limits(velocity=2, acceleration=3),
)
TIMES = np.linspace(0, 80, 8001)


def times_in(task, **changes):
    scenario = replace(LAKE, task=task, **changes)
    found = plan(scenario)
    assert found.status == "success", found.message
    points, boat = found.trajectory(TIMES), scenario.moving_regions["Boat"]
    inside = {name: TIMES[shape.depth(points) > 0] for name, shape in scenario.regions.items()}
    return {**inside, "Boat": TIMES[boat.shape.depth(points - boat.offset(TIMES)) > 0]}


def test_in_a_sequence():
    times = times_in("F (A & F (Boat & F Home))")
    assert times["A"][0] < times["Boat"][-1] < times["Home"][-1]


def test_a_visit_waits_until_the_region_can_be_reached_soon_after():
    coming = Moving(BOAT.shape, [(0, 13, 0), (30, -2, 2)])
    times = times_in("F (A & F[0,4] Boat)", moving_regions={"Boat": coming})
    waits = times["Boat"] - times["A"][:, None]
    assert ((waits >= 0) & (waits <= 4)).any()


@pytest.mark.parametrize(("first", "second"), [("A", "Boat"), ("Boat", "A")])
def test_on_either_side_of_an_until(first, second):
    times = times_in(f"F {second} & (!{second} U {first})")
    assert times[first][0] < times[second][0]


def test_the_quicker_side_of_a_choice_is_taken():
    times = times_in("F (Far | Boat)")
    assert times["Boat"].size and not times["Far"].size


def test_it_waits_until_the_region_is_where_it_must_be_met():
    times = times_in("F (Boat & Dock)", regions={"Dock": Box((14, 4), (15, 6))})
    assert np.intersect1d(times["Boat"], times["Dock"]).size


def test_it_leaves_a_region_in_which_it_starts():
    assert times_in("F[0,5] G !Boat", start=(5, 5))["Boat"][-1] < 5


def test_it_ends_on_the_region():
    aboard = times_in("F G Boat")["Boat"]
    assert aboard[-1] == TIMES[-1]


def test_it_comes_back_to_the_region_again_and_again():
    times = times_in("G[0,40] F[0,15] Boat & F A")
    assert np.diff([0, *times["Boat"]]).max() <= 15 and times["Boat"][-1] >= 40 and times["A"].size


def test_a_continued_mission_keeps_what_it_has_done_and_is_no_worse():
    scenario = replace(LAKE, task="F (A & F G[0,3] Boat) & F G Far")
    first = plan(scenario).trajectory
    for time in np.linspace(0.2, 0.95, 6) * first.duration:
        state = np.array([first(time, order) for order in range(3)])
        rest = plan(starting_at(scenario, state, first.before(time)), Options(warm_start=first))
        assert rest.trajectory.duration <= 1.05 * (first.duration - time) + 0.1


@pytest.mark.parametrize(
    "task", ["G[0,20] !Boat & F[0,20] Far", "F[0,30] G[0,2] Boat & F[0,30] A", "G[10,12] Boat"]
)
def test_a_temporal_margin_is_kept_from_the_region_s_motion(task):
    scenario = replace(LAKE, task=task, margin=Margin(temporal=1.5))
    found = plan(scenario)
    assert found.temporal_robustness >= 1.5 - 1e-5
    for shift in (-1.5, 1.5):
        aboard = BOAT.shape.depth(found.trajectory(TIMES - shift) - BOAT.offset(TIMES)) > 0
        assert not aboard[TIMES <= 20].any() if "!" in task else aboard.sum() >= 200


def test_a_still_region_owes_nothing_to_the_motion_of_another():
    found = plan(replace(LAKE, task="F[0,30] A & G !Boat", start=(1, 8)))
    assert found.temporal_robustness > 2 * found.spatial_robustness / BOAT.top_speed


def test_the_one_form_that_is_refused():
    with pytest.raises(InputError, match=r"`\(F\[0,5\] Boat\) U A`.*on the left of a U"):
        plan(replace(LAKE, task="(F[0,5] Boat) U A"))
