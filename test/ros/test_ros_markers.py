"""Markers and sampled trajectories, read back from their bytes by ROS itself."""

import dataclasses

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message
from scipy.spatial import KDTree
from std_msgs.msg import Header
from test_ros_messages import mission, plan
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope
from stl_admm_planner.geometry.worlds import GridMap, MeshMap, RegionMap, VoxelMap
from stl_admm_planner.ros import surfaces, wire
from stl_admm_planner.ros.geometry import points_from_messages
from stl_admm_planner.ros.map_markers import World, world_markers
from stl_admm_planner.ros.markers import MissionMarkers

FRAMES = ["f" * length for length in range(1, 9)] + ["höhle"]  # each pads differently


def drawn(data):
    """The markers of an array, which must follow RViz's rules."""
    clear, *markers = deserialize_message(data, MarkerArray).markers
    assert (clear.action, clear.ns) == (Marker.DELETEALL, "")
    assert {marker.header.frame_id for marker in markers} <= {clear.header.frame_id} != {""}
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
    for marker in markers:
        assert marker.color.a > 0
        if marker.type in (Marker.LINE_STRIP, Marker.LINE_LIST):  # lines have only a width
            assert marker.scale.x > 0 == marker.scale.y == marker.scale.z
        elif marker.type != Marker.TEXT_VIEW_FACING:
            assert min(marker.scale.x, marker.scale.y, marker.scale.z) > 0
    return markers


def triangles(marker):
    return points_from_messages(marker.points).reshape(-1, 3, 3)


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("dimension", [2, 3])
def test_samples_lie_on_the_curve_at_their_times(frame, dimension):
    curve = plan(dimension).trajectory
    header = Header(frame_id=frame, stamp=Time(sec=10, nanosec=900_000_000))
    times = wire.sample_times(curve, 0.1)
    assert times[[0, -1]] == pytest.approx([0, 1.25]) and np.diff(times).max() <= 0.1
    path = deserialize_message(wire.path_bytes(curve, header, 2.0, times), Path)
    joint = deserialize_message(
        wire.multi_dof_bytes(curve, header, 2.0, times), MultiDOFJointTrajectory
    )
    assert path.header == joint.header == header and joint.joint_names == ["base_link"]
    for time, pose, point in zip(times, path.poses, joint.points, strict=True):
        stamp, since = pose.header.stamp, point.time_from_start
        assert stamp.sec + stamp.nanosec / 1e9 == pytest.approx(10.9 + time)
        assert since.sec + since.nanosec / 1e9 == pytest.approx(time)
        (transform,), (speed,), (push,) = point.transforms, point.velocities, point.accelerations
        assert pose.header.frame_id == frame
        assert pose.pose.orientation.w == transform.rotation.w == 1
        vectors = [pose.pose.position, transform.translation, speed.linear, push.linear]
        expected = [[*curve(time, k), 0 if k else 2][:3] for k in (0, 0, 1, 2)]
        np.testing.assert_allclose(points_from_messages(vectors), expected, atol=1e-9)


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_plan_is_red_in_blue_boxes(frame, dimension):
    result = plan(dimension)
    markers = drawn(MissionMarkers(mission(dimension), frame, 1.5).planned(result))
    *_, box, path = markers
    assert (box.ns, path.ns) == ("corridor", "path")
    assert box.color.b > 0.8 and box.color.a < 0.5 and path.color.r > 0.8 > path.color.g
    end = [*result.trajectory(1.25), 1.5][:3]
    assert points_from_messages(path.points)[-1] == pytest.approx(end)


@pytest.mark.parametrize("dimension", [2, 3])
def test_an_inequality_is_outlined_and_named_on_the_side_where_it_holds(dimension):
    room = Box([0] * dimension, [10] * dimension)
    scenario = dataclasses.replace(mission(dimension), workspace=room, task="G (x + 2*y <= 4)")
    markers = drawn(MissionMarkers(scenario, "map", 0.0).unplanned())
    border, label = (marker for marker in markers if marker.ns == "inequalities")
    points = points_from_messages(border.points)
    assert (points @ [1, 2, 0]).max() == pytest.approx(4)
    assert points.max(axis=0) == pytest.approx([4, 2, 10 * (dimension == 3)])
    assert label.text == "x + 2*y <= 4"
    assert label.pose.position.x + 2 * label.pose.position.y < 4


def test_regions_show_what_the_task_asks_of_them():
    regions = {name: Box((i, 0), (i + 1, 1)) for i, name in enumerate(["Küche", *"BCD"])}
    task = "!G !Küche & (!C U Küche) & F C & !F B & G (D -> F[0,5] C)"
    scenario = dataclasses.replace(mission(), regions=regions, task=task)
    markers = drawn(MissionMarkers(scenario, "map", 0.0).unplanned())
    labels = [marker.text for marker in markers if marker.ns == "labels"]
    assert labels == ["Küche", "B (keep out)", "C (keep out at times)", "D"]
    assert len({str(marker.color) for marker in markers if marker.ns == "regions"}) == 4


@pytest.mark.parametrize(
    ("shape", "volume"),
    [
        (Box((1, 1, 1), (2, 3, 4)), 6),
        (Box((1, 1), (2, 3)), 2 * 2 / 250),
        (Polytope.from_vertices([(0, 0, 0), (1, 0, 0), (0, 2, 0), (0, 0, 3)]), 1),
        (Polytope.from_vertices([(0, 0), (1, 0), (0, 2)]), 2 / 250),
        (Ellipsoid((5, 5, 5), (1, 2, 3)), 8 * np.pi),
        (Ellipsoid((5, 5), (1, 2)), 2 * np.pi * 4 / 250),
    ],
)
def test_an_obstacle_is_closed_and_faces_outwards(shape, volume):
    (marker,) = drawn(world_markers(World(obstacles=[shape]), "map"))
    tolerance = 0.08 if isinstance(shape, Ellipsoid) else 1e-6
    assert np.linalg.det(triangles(marker)).sum() / 6 == pytest.approx(volume, rel=tolerance)


def test_many_thin_walls_keep_their_width():
    walls = [Box((x, y), (x + 0.01, y + 0.5)) for x in range(70) for y in range(70)]
    a, b, c = surfaces.shapes_triangles(walls, 0.1).swapaxes(0, 1)
    assert len(a) <= surfaces.MAX_TRIANGLES
    assert np.cross(b - a, c - a)[:, 2].sum() / 2 == pytest.approx(len(walls) * 0.005)


def test_a_saved_cover_is_drawn_as_free_space():
    world = RegionMap(regions=(Box((0, 0, 0), (1, 2, 3)),), radius=0.1)
    (marker,) = drawn(world_markers(World(world), "map"))
    assert marker.ns == "free" and triangles(marker).max() == 3


def test_a_grid_is_drawn_where_it_lies():
    blocked = np.zeros((4, 6), bool)
    assert drawn(world_markers(World(GridMap(blocked=blocked, resolution=0.5)), "map")) == []
    blocked[1, 2:6] = True
    grid = GridMap(blocked=blocked, resolution=0.5, origin=(3, 4, np.pi))
    (marker,) = drawn(world_markers(World(grid, height=2.0), "map"))
    corners = {tuple(point) for point in points_from_messages(marker.points).tolist()}
    assert corners == {(x, y, 0) for x in (1, 3) for y in (0.5, 1)}
    place = marker.pose.position
    assert (place.x, place.y, place.z, marker.pose.orientation.z) == (3, 4, 2, 1)


def test_a_thinned_grid_hides_no_wall():
    blocked = np.random.default_rng(0).random((1001, 1003)) < 0.05
    thinned, shown = surfaces.grid_triangles(blocked), np.zeros_like(blocked)
    for (left, bottom, _), _, (right, top, _) in thinned[::2].astype(int).tolist():
        shown[bottom:top, left:right] = True
    assert len(thinned) <= surfaces.MAX_TRIANGLES
    assert shown[blocked].all() and not shown.all()


def test_a_thinned_mesh_keeps_its_shape():
    x, y = np.indices((300, 300)).reshape(2, -1)
    vertices = np.column_stack([x, y, 10 * np.sin(x / 30)])
    squares = np.flatnonzero((x < 299) & (y < 299))[:, None]
    faces = (squares + np.array([0, 1, 300, 1, 301, 300])).reshape(-1, 3)
    (marker,) = drawn(world_markers(World(MeshMap(vertices=vertices, faces=faces)), "map"))
    assert surfaces.MAX_TRIANGLES / 4 < len(triangles(marker)) <= surfaces.MAX_TRIANGLES
    points = points_from_messages(marker.points)
    assert np.abs(points[:, 2] - 10 * np.sin(points[:, 0] / 30)).max() < 0.1
    assert KDTree(points).query(vertices)[0].max() < 3


def test_thinned_voxels_fill_what_the_map_does():
    floor = np.insert(np.indices((300, 300, 1)).reshape(3, -1).T - 100, 3, 1, axis=1)
    world = VoxelMap(resolution=0.5, occupied=np.vstack([floor, [0, 0, 16, 8]]))
    small, large = drawn(world_markers(World(world), "map"))
    assert (small.scale.x, len(small.points), large.scale.x) == (1, 150**2, 4)
    assert points_from_messages(small.points).min(axis=0) == pytest.approx([-49.5] * 3)
    assert points_from_messages(large.points).tolist() == [[2, 2, 10]]
