import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import GridMap, MeshMap, VoxelMap
from stl_admm_planner.result import Plan, Visit
from stl_admm_planner.scenario import Limits, Margin, Scenario
from stl_admm_planner.viz.plot import save_plot
from stl_admm_planner.viz.rates import sample_times


@pytest.mark.parametrize("dimension", [2, 3])
def test_every_shape_and_the_path_are_drawn(tmp_path, dimension):
    ones = np.ones(dimension)
    scenario = Scenario(
        name=r"$\nothing$",
        task="true",
        start=ones,
        workspace=Box(0 * ones, 10 * ones),
        obstacles=[
            Polytope.from_vertices(2 * np.eye(dimension + 1, dimension) + ones.cumsum() ** 2 / 2)
        ],
        regions={r"$\nothing$": Ellipsoid(8 * ones, 1), "厨房": Box(ones, 2 * ones)},
        limits=Limits(velocity=4, acceleration=3 * ones),
    )
    curve = Trajectory([[ones] * 3 + [8 * ones] * 3], [7])
    visits = (Visit("厨房", 0, 2), Visit(r"$\nothing$", 5, math.inf))
    plan = Plan(status="success", trajectory=curve, visits=visits, corridor=(scenario.workspace,))

    def red_pixels(plan, name):
        save_plot(scenario, plan, tmp_path / name)
        colours = imread(tmp_path / name)[..., :3] * 255
        return (np.abs(colours - [0xD6, 0x27, 0x28]).max(axis=-1) < 20).sum()

    assert red_pixels(plan, "plan.png") > 3 * red_pixels(Plan(status="timeout"), "map.png") > 0


@pytest.mark.parametrize(
    "world",
    [
        GridMap(blocked=np.tri(9, dtype=bool), resolution=1.0, origin=(2.0, -3.0, 0.7)),
        MeshMap(vertices=9 * np.eye(3), faces=np.array([[0, 1, 2]])),
        VoxelMap(resolution=1.0, occupied=np.array([[0, 0, 0, 4], [8, 8, 8, 1]])),
    ],
)
def test_the_walls_of_every_kind_of_map_are_drawn(tmp_path, world):
    start = (3, 3) if isinstance(world, GridMap) else (5, 5, 5)
    scenario = Scenario(task="true", start=start, map=world)
    save_plot(scenario, Plan(status="timeout"), tmp_path / "map.png")
    red, _, blue = np.moveaxis(imread(tmp_path / "map.png")[..., :3], -1, 0)
    assert ((red < 0.75) & (blue > red + 0.02)).mean() > 0.01


def test_every_thin_wall_of_a_large_grid_shows_and_ticks_are_in_full(tmp_path, monkeypatch):
    blocked = np.zeros((3000, 3000), bool)
    blocked[:, 100::277] = True
    world = GridMap(blocked=blocked, resolution=0.05, origin=(691234, 5334567, 0))
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: (figures.append(f), save(f, *a, **k)))
    scenario = Scenario(task="true", start=(691235, 5334568), map=world)
    save_plot(scenario, Plan(status="timeout"), tmp_path / "map.png")
    red, _, blue = imread(tmp_path / "map.png")[400, :, :3].T
    dark = (red < 0.72) & (blue > red + 0.02)
    assert (dark[1:] & ~dark[:-1]).sum() == 11
    (axes,) = figures[0].axes
    assert "691300" in [label.get_text() for label in axes.get_xticklabels()]
    assert "5334600" in [label.get_text() for label in axes.get_yticklabels()]


def test_a_flown_track_and_a_keep_out_add_their_own_colours(tmp_path):
    def pixels(task, colour, flown=None):
        regions, room = {"A": Box([6, 1], [9, 4])}, Box([0, 0], [10, 10])
        scenario = Scenario(task=task, start=(1, 1), workspace=room, regions=regions)
        plan = Plan(status="success", trajectory=Trajectory([[[1, 1], [9, 9]]], [8]))
        save_plot(scenario, plan, tmp_path / "a.png", flown)
        on_map = imread(tmp_path / "a.png")[50:650, 100:800, :3] * 255
        return (np.abs(on_map - colour).max(axis=-1) < 50).sum()

    orange, black = [0xE8, 0x89, 0x0C], [0x16, 0x18, 0x1D]
    assert pixels("G !A", orange) > 500 + pixels("F A", orange)
    assert pixels("F A", black, Trajectory([[[1, 1], [1, 9], [9, 9]]], [8])) > pixels("F A", black)


@pytest.fixture
def figure_of(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))

    def drawn(plan, **fields):
        scenario = Scenario(start=(1, 1, 1), workspace=Box([0] * 3, [10] * 3), **fields)
        save_plot(scenario, plan, tmp_path / "plan.png")
        return figures[-1]

    return drawn


def texts(axes):
    return [text.get_text() for text in axes.texts]


def test_each_plane_and_each_speed_bound_is_named(figure_of):
    plan = Plan(status="success", trajectory=Trajectory([[[1, 1, 1], [2, 2, 2]]], [8]))
    task = "G (z <= 3 & x + y + z <= 15 & speed <= 2 & vz >= -0.5)"
    above, side, speeds, *_ = figure_of(plan, task=task, limits=Limits(velocity=(3, 3, 3))).axes
    assert (texts(above), texts(side)) == (["x + y + z <= 15"], ["z <= 3", "x + y + z <= 15"])
    assert texts(speeds.get_legend()) == ["|x|", "|y|", "|z|", "speed <= 2", "vz >= -0.5"]


def test_a_refusal_shows_its_reason_and_the_margin(figure_of):
    plan = Plan(status="infeasible", message="too narrow")
    figure = figure_of(plan, task="true", margin=Margin(spatial=0.6))
    assert texts(figure) == ["infeasible (margin asked: 0.6 m)"]
    assert texts(figure.axes[-1]) == ["too narrow"]


def test_in_a_crowd_names_do_not_pile_up_and_targets_come_first(figure_of):
    regions = {f"R{i}": Box([4, 4, 4], [6, 6, 6]) for i in range(40)}
    assert texts(figure_of(Plan(status="timeout"), task="F R7", regions=regions).axes[0]) == ["R7"]


def test_a_long_flight_is_sampled_within_each_segment():
    flight = Trajectory([[[i, 0], [i + 1, 0]] for i in range(3000)], [1] * 3000)
    assert np.diff(sample_times(flight)).max() < 0.25
