import shutil
import sqlite3
import sys

import numpy as np
import pytest

from stl_admm_planner import InputError
from stl_admm_planner.cli.main import main
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.io.bag_log import load_bag_log

rosbag2, typesys = (pytest.importorskip(f"rosbags.{name}") for name in ("rosbag2", "typesys"))
STORE = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
STORAGES = ["SQLITE3", "MCAP"]
TIMES = 1_700_000_000 + np.arange(201) / 20
POINTS = np.column_stack([np.linspace(0, 8, 201), np.sin(np.linspace(0, 5, 201)), np.ones(201)])
WORLD_TO_MAP = Frame.turned(0.7, np.array([1.0, 2, 0]))


def message(kind, *fields):
    return STORE.types[kind.replace("/", "/msg/")](*fields)


def geometry(kind, *fields):
    return message(f"geometry_msgs/{kind}", *fields)


def header(time, frame):
    stamp = message("builtin_interfaces/Time", int(time), round(time % 1 * 1e9))
    return message("std_msgs/Header", stamp, frame)


def pose(point):
    return geometry("Pose", geometry("Point", *point), geometry("Quaternion", 0, 0, 0, 1))


def odometry(time, frame, point):
    still = geometry("Twist", *[geometry("Vector3", 0, 0, 0)] * 2)
    placed = geometry("PoseWithCovariance", pose(point), np.zeros(36))
    moving = geometry("TwistWithCovariance", still, np.zeros(36))
    return message("nav_msgs/Odometry", header(time, frame), "base_link", placed, moving)


def link(time, parent, child, frame):
    turn = geometry("Quaternion", 0, 0, np.sin(frame.yaw / 2), np.cos(frame.yaw / 2))
    transform = geometry("Transform", geometry("Vector3", *frame.shift), turn)
    stamped = geometry("TransformStamped", header(time, parent), child, transform)
    return message("tf2_msgs/TFMessage", [stamped])


def flight():
    """Odometry that drifts against the map, and the true pose."""
    yield "/tf_static", link(0, "map", "world", WORLD_TO_MAP)
    for index, (time, point) in enumerate(zip(TIMES, POINTS, strict=True)):
        drift = Frame.turned(1 + index / 400, np.array([3, -index / 100, 0]))
        if index % 10 == 0:
            yield "/tf", link(time, "map", "odom", drift)
        yield "/odom", odometry(time, "odom", drift.inverse().points(point))
        yield "/truth", geometry("PoseStamped", header(time, "/map"), pose(point))


def record(folder, storage="MCAP", compression=None, without=()):
    writer = rosbag2.Writer(folder, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        connections = {}
        for index, (topic, each) in enumerate(m for m in flight() if m[0] not in without):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, each.__msgtype__, typestore=STORE)
            writer.write(connections[topic], index, STORE.serialize_cdr(each, each.__msgtype__))
    return next(file for file in folder.iterdir() if file.suffix != ".yaml")


@pytest.mark.parametrize(
    ("storage", "compression"),
    [*((s, c) for s in STORAGES for c in (None, "FILE", "MESSAGE")), ("MCAP", "STORAGE")],
)
def test_drifting_odometry_comes_out_in_the_map(tmp_path, storage, compression):
    file = record(tmp_path / "bag", storage, compression)
    for path in (file, file.parent, file.parent / "metadata.yaml"):
        log = load_bag_log(path)
        assert not log.is_torn
        assert np.allclose(log.points, POINTS, rtol=0, atol=1e-5)
        assert np.allclose(log.times, TIMES, rtol=0, atol=1e-6)


def test_another_topic_and_another_frame(tmp_path):
    file = record(tmp_path / "bag")
    for topic in ("truth", "/odom"):
        points = load_bag_log(file, topic, "world").points
        assert np.allclose(WORLD_TO_MAP.points(points), POINTS, atol=1e-5)


@pytest.mark.parametrize("storage", STORAGES)
def test_a_bag_that_is_cut_short_gives_its_beginning(tmp_path, storage):
    file = record(tmp_path / "bag", storage)
    (file.parent / "metadata.yaml").unlink()
    data, counts = file.read_bytes(), []
    for share in (0.5, 0.7, 0.9):
        file.write_bytes(data[: int(share * len(data))])
        log = load_bag_log(file.parent, "/truth")
        counts.append(len(log.points))
        assert log.is_torn and np.array_equal(log.points, POINTS[: counts[-1]])
    assert 20 < counts[0] < counts[1] < counts[2]


def test_messages_that_are_only_in_the_write_ahead_log_count(tmp_path):
    file = record(tmp_path / "bag", "SQLITE3")
    database = sqlite3.connect(file)
    rows = database.execute("SELECT * FROM messages WHERE id > 100").fetchall()
    database.executescript("DELETE FROM messages WHERE id > 100; PRAGMA journal_mode = WAL")
    database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
    database.commit()
    killed = shutil.copytree(file.parent, tmp_path / "killed", ignore=lambda *_: ["metadata.yaml"])
    database.close()
    before = {each: each.read_bytes() for each in killed.iterdir()}
    assert np.array_equal(load_bag_log(killed, "/truth").points, POINTS)
    assert before == {each: each.read_bytes() for each in killed.iterdir()}


def test_the_files_of_a_split_bag_are_read_in_order(tmp_path):
    file = record(tmp_path / "bag", "SQLITE3")
    for number, dropped in ((9, "id > 100"), (10, "id <= 100")):
        database = sqlite3.connect(shutil.copy(file, file.with_name(f"bag_{number}.db3")))
        database.executescript(f"DELETE FROM messages WHERE {dropped}")
        database.close()
    file.unlink()
    assert np.array_equal(load_bag_log(file.parent, "/truth").points, POINTS)


def test_refusals_name_the_cause(tmp_path, monkeypatch):
    def refused(cause, *arguments):
        with pytest.raises(InputError, match=cause):
            load_bag_log(*arguments)

    file = record(tmp_path / "bag", without=["/tf"])
    refused("does not link to map.*--frame odom", file)
    refused("one of /odom, /truth", file, "/pose")
    refused("no Odometry", record(tmp_path / "bare", without=["/odom", "/truth"]))
    refused("not a ROS 2 bag", tmp_path)
    refused("No such file", tmp_path / "none.mcap")
    file.write_text("t,x,y\n")
    refused("not an MCAP file", file)
    monkeypatch.setitem(sys.modules, "rosbags.typesys", None)
    refused("pip install rosbags", file)


def test_the_command_judges_a_bag(tmp_path):
    scenario, bag = tmp_path / "mission.yaml", record(tmp_path / "bag").parent
    scenario.write_text(
        "workspace: {min: [-20, -20], max: [20, 20]}\nstart: [0, 0]\n"
        "regions: {Dock: {center: [8, -1], radius: 0.3}}\ntask: F G Dock\n"
    )
    assert main(["check", str(scenario), str(bag)]) == 0
    assert main(["check", str(scenario), str(bag), "--frame", "odom"]) == 1
    (bag / "metadata.yaml").unlink()
    assert main(["check", str(scenario), str(bag)]) == 1
    assert main(["check", str(scenario), str(bag), "--flight", "whole"]) == 0
