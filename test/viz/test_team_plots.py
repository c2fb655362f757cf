from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageColor
from test_page import CHROMIUM, browse

from stl_admm_planner import (
    Box,
    InputError,
    Moving,
    Plan,
    Scenario,
    Team,
    TeamPlan,
    Trajectory,
    save_plot,
)
from stl_admm_planner.viz.scene import least_gaps, team_scene
from stl_admm_planner.viz.style import robot_colour

NO_PLAN = TeamPlan(status="not_found", message="ann and bob block each other")


def mission(dimension=2, seconds=10.0):
    """Two robots fly east side by side, and ann passes through a boat that sails east too."""

    def at(x, y, z=5):
        return [x, y, z][:dimension]

    east = [[0, *at(0, 0, 0)], [2 * seconds, *at(8, 0, 0)]]
    world = Scenario(
        task="true",
        start=at(1, 2),
        radius=0.5,
        workspace=Box(at(0, 0, 0), at(12, 10, 10)),
        regions={"Pit": Box(at(4.8, 4.5, 4), at(5.8, 5.5, 6))},
        moving_regions={"Boat": Moving(Box(at(2, 1, 4), at(3, 3, 6)), east)},
        moving_obstacles=[Moving(Box(at(0, 9, 4), at(1, 10, 6)), east)],
    )
    team = Team(
        robots={"ann": world, "bob": replace(world, start=at(1, 7), task="G !Pit")},
        task="any(F Boat) & atleast(1, F Boat) & F near(ann, bob, 6) & ann(G y <= 4)",
        downwash=2.0,
    )
    lines = {"ann": [at(1, 2), at(9, 2)], "bob": [at(1, 7), at(9, 7)]}
    curves = {name: Trajectory([line], [seconds]) for name, line in lines.items()}
    return team, TeamPlan(status="success", trajectories=curves)


def columns_in(image, colour):
    return np.nonzero((np.array(image.convert("RGB")) == ImageColor.getrgb(colour)).all(axis=2))[1]


def test_a_scene_has_the_roles_of_every_task_and_the_stays_of_every_robot():
    scene = team_scene(*mission(), {}, run_on=True)
    pit, boat = scene.rows
    assert (pit.role, boat.role, boat.visitors) == ("keep-out", "target", [0, 0])  # it catches up
    assert boat.stays[0] == pytest.approx((2.5, 5), abs=1e-3)
    assert [plane.text for plane in scene.planes] == ["y <= 4"]
    assert (scene.duration, scene.end) == (10, 20)
    assert least_gaps(scene, np.array([3.0])) == pytest.approx(4)


def test_a_continued_team_is_drawn_whole():
    team, plan = mission()
    robots = {
        name: replace(robot, flown=Trajectory([[robot.start]], [3]))
        for name, robot in team.robots.items()
    }
    scene = team_scene(replace(team, robots=robots), plan, {})
    assert scene.duration == 13 and "13 s long" in scene.title


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_picture_has_each_robot_in_its_colour(tmp_path, dimension):
    team, plan = mission(dimension)
    save_plot(team, plan, tmp_path / "plan.png")
    save_plot(team, NO_PLAN, tmp_path / "map.png")
    for colour in map(robot_colour, range(2)):
        drawn, bare = (
            columns_in(Image.open(tmp_path / n), colour) for n in ("plan.png", "map.png")
        )
        assert len(drawn) > 3 * len(bare) > 0


@pytest.mark.parametrize("dimension", [2, 3])
def test_robots_advance_in_an_animation(tmp_path, dimension):
    save_plot(*mission(dimension, seconds=0.4), tmp_path / "plan.gif")
    film, fronts = Image.open(tmp_path / "plan.gif"), []
    for frame in range(film.n_frames):
        film.seek(frame)
        fronts.append(columns_in(film, robot_colour(1)).max())
    assert len(fronts) == 6 and (np.diff(fronts) > 10).all()


def test_without_a_plan_an_animation_shows_what_moves(tmp_path):
    world = mission(seconds=0.2)[0].robots["ann"]
    still = replace(world, moving_obstacles=(), moving_regions={})
    for scenario, frames in ((world, 6), (still, 1)):
        save_plot(scenario, Plan(status="timeout"), tmp_path / "map.gif")
        assert Image.open(tmp_path / "map.gif").n_frames == frames


def test_a_plan_of_another_kind_or_team_is_refused(tmp_path):
    team, plan = mission()
    with pytest.raises(InputError, match="TeamPlan"):
        save_plot(team, Plan(status="timeout"), tmp_path / "plan.png")
    with pytest.raises(InputError, match="'bob'"):
        save_plot(Team(robots={"ann": team.robots["ann"]}), plan, tmp_path / "plan.png")


@pytest.mark.skipif(not CHROMIUM, reason="needs chromium")
@pytest.mark.parametrize("kind", ["2-D", "3-D", "no plan"])
def test_the_page_shows_a_team_and_what_moves(tmp_path, kind):
    (team, plan), path = mission(3 if kind == "3-D" else 2), tmp_path / "team.html"
    save_plot(team, NO_PLAN if kind == "no plan" else plan, path, flown=plan.trajectories)
    seen = browse(tmp_path, path.read_text("utf-8"))
    assert seen["errors"] == [] and seen["slid"] and seen["end"] == 20
    assert seen["robots"] == ([] if kind == "no plan" else ["ann", "bob"])
    if kind != "3-D":  # at 9 s, the boat's middle is at x = 6.1 and the pit's at 5.3
        boat, pit, ann = (seen["placed"][name][0] for name in ("Boat", "Pit", "ann"))
        x = 5.3 + 0.8 * (ann - pit) / (boat - pit)
        assert x == pytest.approx(1 if kind == "no plan" else 8.2, abs=0.01)
