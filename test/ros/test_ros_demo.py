"""The demos for real: their processes over DDS, from the command and from the launch files."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from xml.etree import ElementTree

import pytest
import rclpy
import yaml
from live_server import COMMAND, GIVE_UP, ROOT, in_namespace, running
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import ListParameters
from rclpy.task import Future
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from stl_admm_planner import Box, Limits, Scenario, certify
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.io.plan_file import load_plan
from stl_admm_planner.io.scenario_file import load_scenario, save_scenario
from stl_admm_planner.msg import PolynomialTrajectory
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.geometry import trajectory_from_message, trajectory_to_message
from stl_admm_planner.sim.mission import choose_mission, write_mission
from stl_admm_planner.sim.report import judge_flight
from stl_admm_planner.sim.sensors import rasterised

DEMO_NODE = [sys.executable, "-m", "stl_admm_planner.cli.demo_node"]
SERVERS = {"stl_admm_planner": "serve", "stl_admm_executor": "execute"}
HALL = Scenario(
    task="F[0,10] Dock",
    start=(1, 1),
    workspace=Box((0, 0), (5, 2)),
    regions={"Dock": Box((3, 0.5), (4, 1.5))},
    radius=0.3,
    limits=Limits(velocity=1.5, acceleration=3),
    robustness="spatial",
)
needs_launch = pytest.mark.skipif(
    not all(map(find_spec, ("launch", "launch_ros", "launch_xml", "ros2launch"))),
    reason="ros2 launch is not installed",
)


@contextlib.contextmanager
def job(*command):
    """A command in a process group of its own, as a shell would run it."""
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, start_new_session=True
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def read_until(process, *words):
    log = ""
    for line in process.stdout:
        log += line
        assert "process has died" not in line, log
        if any(word in line for word in words):
            return log
    pytest.fail(log)


def launch(name, *arguments):
    main = "import sys; from ros2cli.cli import main; sys.exit(main())"
    file = ROOT / "launch" / f"{name}.launch.xml"
    return job(sys.executable, "-c", main, "launch", str(file), "rviz:=false", *arguments)


def interrupt(process, send=os.killpg):
    send(process.pid, signal.SIGINT)
    log = process.communicate(timeout=GIVE_UP)[0]
    assert "Traceback" not in log
    with pytest.raises(ProcessLookupError):  # nothing of the group is left
        os.killpg(process.pid, 0)
    return log


def test_a_maze_is_flown_end_to_end(stl_admm, tmp_path):
    done = stl_admm("demo", "maze", "--size", 4, "--seed", 2, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    flight = json.loads((tmp_path / "flight.json").read_text())
    assert flight["success"]
    assert 0.002 < flight["tracking_error"]["max"] < 0.1
    assert flight["least_clearance"] > 0.1
    assert flight["robustness"]["spatial"] > 0.2
    assert (tmp_path / "flight.png").read_bytes().startswith(b"\x89PNG")
    assert stl_admm("check", tmp_path / "scenario.yaml", tmp_path / "plan.json").returncode == 0
    track = load_plan(tmp_path / "track.json").trajectory
    assert (track.degree, track.duration) == (1, pytest.approx(flight["duration"]))
    assert track(0.0) == pytest.approx([0.5, 0.5], abs=1e-3)


def test_an_unknown_maze_is_explored(stl_admm, tmp_path):
    done = stl_admm("demo", "explore", "--size", 4, "--seed", 1, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    maze = load_scenario(tmp_path / "scenario.yaml")
    first, track = (load_plan(tmp_path / f"{name}.json").trajectory for name in ("plan", "track"))
    assert any("obstacle" in fault for fault in certify(maze, first).faults)
    assert judge_flight(maze, track, track).success
    assert '"replay"' in (tmp_path / "flight.html").read_text()


def test_the_drone_switches_plans_when_a_corridor_closes(stl_admm, tmp_path):
    done = stl_admm("demo", "maze", "--size", 5, "--close-corridor", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    flight = json.loads((tmp_path / "flight.json").read_text())
    assert flight["success"]
    assert flight["tracking_error"]["max"] < 0.1
    assert flight["least_clearance"] > 0.1
    assert (
        stl_admm("check", tmp_path / "continued.yaml", tmp_path / "continued.json").returncode == 0
    )
    maze, rest = (load_scenario(tmp_path / f"{name}.yaml") for name in ("scenario", "continued"))
    old, track = (load_plan(tmp_path / f"{name}.json").trajectory for name in ("plan", "track"))
    changed = replace(maze, obstacles=rest.obstacles)
    assert certify(changed, old).faults
    assert judge_flight(changed, track, track).success


def test_only_a_maze_has_corridors_to_close(stl_admm, tmp_path):
    done = stl_admm("demo", "cave", "--close-corridor", "--out", tmp_path)
    assert done.returncode == 2
    assert "only for a generated maze" in done.stderr


def test_a_mission_without_a_plan_ends_the_demo(stl_admm, examples, tmp_path):
    scenario = yaml.safe_load((examples / "stlcg.yaml").read_text()) | {"task": "F B & G !B"}
    (tmp_path / "given.yaml").write_text(yaml.safe_dump(scenario))
    done = stl_admm("demo", "maze", "--scenario", tmp_path / "given.yaml", "--out", tmp_path)
    assert done.returncode == 1
    assert json.loads((tmp_path / "plan.json").read_text())["status"] != "success"
    assert not (tmp_path / "flight.json").exists()


@pytest.mark.parametrize(
    ("world", "moment", "send"), [("cave", "Planning:", os.killpg), ("maze", "Flying", os.kill)]
)
def test_ctrl_c_ends_every_process(world, moment, send, tmp_path):
    with job(*COMMAND, "demo", world, "--speed", "0.1", "--out", str(tmp_path)) as demo:
        assert "up to 0.1 times real time" in read_until(demo, moment)
        interrupt(demo, send)
        assert demo.returncode == 130


@pytest.fixture
def listener():
    context = rclpy.Context()
    rclpy.init(context=context)
    node = rclpy.create_node("listener", namespace="hover", context=context)
    executor = rclpy.executors.SingleThreadedExecutor(context=context)
    executor.add_node(node)

    def wait(future):
        executor.spin_until_future_complete(future, GIVE_UP)
        assert future.done()
        return future.result()

    yield node, wait
    node.destroy_node()
    rclpy.shutdown(context=context)


def test_the_drone_publishes_its_state_and_the_clock(listener):
    node, wait = listener
    settings = ["-p", "use_sim_time:=true", "-p", "start:=[1.0,2.0,3.0]"]
    with running(*DEMO_NODE, "drone", *in_namespace("hover"), *settings) as drone:
        heard = {}
        for kind, topic in ((Odometry, "odom"), (Marker, "drone"), (Clock, "/clock")):
            first = Future()
            subscription = node.create_subscription(kind, topic, first.set_result, 1)
            heard[topic] = wait(first)
            node.destroy_subscription(subscription)
        drone.terminate()
        assert drone.wait(GIVE_UP) == 0
    for at in (heard["odom"].pose.pose.position, heard["drone"].pose.position):
        assert (at.x, at.y, at.z) == pytest.approx((1, 2, 3), abs=1e-3)
    assert heard["odom"].header.stamp.sec <= heard["/clock"].clock.sec < 10**6


def test_the_drone_flies_a_trajectory_but_none_from_before_it_started(listener):
    node, wait = listener
    plans, flown = node.create_publisher(PolynomialTrajectory, "trajectory", LATCHED), Future()
    node.create_subscription(PolynomialTrajectory, "flown", flown.set_result, LATCHED)

    def publish(end):
        hop = Trajectory([[[0, 0, 1]] * 3 + [end] * 3], [2.0])
        plans.publish(trajectory_to_message(hop, Header(frame_id="map")))

    publish([-1, 0, 1])
    with job(*DEMO_NODE, "drone", *in_namespace("hover"), "-p", "speed:=100.0") as drone:
        assert "before the drone started" in read_until(drone, "Ignored", "Flying")
        publish([1, 0, 1])
        assert trajectory_from_message(wait(flown))(99.0) == pytest.approx([1, 0, 1], abs=0.02)


@contextlib.contextmanager
def staying_up(mission):
    """What a launch file leaves running. Gives a function that runs the executive to its end."""
    options = [*in_namespace("hover"), "-r", "/clock:=/hover/clock", "-p", "speed:=1000.0"]
    for name in ("planner", "executor", "demo"):
        options += ["--params-file", str(ROOT / "config" / f"{name}.yaml")]
    options += ["--params-file", str(mission)]
    simulated = [*options, "-p", "use_sim_time:=true"]

    def fly():
        with running(*DEMO_NODE, "executive", *options, "-p", "own_executor:=false") as executive:
            assert executive.wait(GIVE_UP) == 0

    with (
        running(*DEMO_NODE, "drone", *simulated),
        running(*COMMAND, "serve", *simulated),
        running(*COMMAND, "execute", *simulated),
    ):
        yield fly


@contextlib.contextmanager
def released_nodes(scenario, folder, speed):
    """The three nodes as the first release launched them, with its files. Gives the executive."""
    mission = write_mission(scenario, folder)
    values = json.loads(mission.read_text())
    values.pop("/**/stl_admm_executor", None)
    mission.write_text(json.dumps(values))
    planner, demo = (ROOT / "test" / "ros" / "released" / f"{n}.yaml" for n in ("planner", "demo"))

    def options(name, *files):
        words = [*in_namespace("hover"), "-r", f"__node:={name}", "-r", "/clock:=/hover/clock"]
        for file in (*files, mission):
            words += ["--params-file", str(file)]
        return [*words, "-p", "use_sim_time:=true"]

    with (
        running(*COMMAND, "serve", *options("stl_admm_planner", planner, demo)),
        running(*DEMO_NODE, "drone", *options("drone", demo), "-p", f"speed:={speed}"),
        job(*DEMO_NODE, "executive", *options("executive")) as executive,
    ):
        yield executive


def test_the_released_three_nodes_fly_on_the_planners_map(tmp_path):
    wall = replace(HALL, obstacles=[Box((2, 0), (2.2, 1))])
    with released_nodes(replace(HALL, map=rasterised(wall, 0.1)), tmp_path, 1000.0) as executive:
        log = executive.communicate(timeout=GIVE_UP)[0]
    assert executive.returncode == 0, log
    assert json.loads((tmp_path / "flight.json").read_text())["success"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_executives_own_executor_ends_with_it(number, tmp_path):
    with released_nodes(HALL, tmp_path, 0.5) as executive:
        read_until(executive, "Flying")
        executive.send_signal(number)
        log = executive.communicate(timeout=GIVE_UP)[0]  # until both have closed the pipe
    assert "The mission ended" in log
    assert "Traceback" not in log


def test_the_executive_flies_at_its_height(listener, tmp_path):
    node, wait = listener
    mission = write_mission(HALL, tmp_path)
    mission.write_text(mission.read_text().replace('"height": 1.0', '"height": 2.5'))
    with staying_up(mission) as fly:
        fly()
        flown = Future()
        node.create_subscription(PolynomialTrajectory, "flown", flown.set_result, LATCHED)
        points = trajectory_from_message(wait(flown)).control_points[:, 0]
    assert points[0, 2] == pytest.approx(1.0, abs=0.01)
    assert points[points[:, 0] > 1.05, 2] == pytest.approx(2.5, abs=0.05)
    assert json.loads((tmp_path / "flight.json").read_text())["success"]


def test_between_missions_the_drone_flies_what_the_planner_publishes(listener, stl_admm, tmp_path):
    node, wait = listener
    landed = Future()

    def hear(message):
        if (track := trajectory_from_message(message))(1e6)[0] < 2:  # not the first mission's
            landed.set_result(track)

    with staying_up(write_mission(HALL, tmp_path)) as fly:
        fly()
        there = load_plan(tmp_path / "track.json").trajectory(1e6)
        save_scenario(replace(HALL, start=(*there,), goal=(1, 1)), tmp_path / "back.yaml")
        node.create_subscription(PolynomialTrajectory, "flown", hear, LATCHED)
        assert stl_admm("send", tmp_path / "back.yaml", *in_namespace("hover")).returncode == 0
        assert wait(landed)(1e6)[:2] == pytest.approx([1, 1], abs=0.02)
        fly()  # the executor has the drone again
    assert load_plan(tmp_path / "track.json").trajectory(0.0) == pytest.approx([1, 1], abs=0.11)


@pytest.mark.parametrize("name", [*SERVERS, "drone", "executive"])
def test_every_parameter_that_is_set_is_declared(name, listener, tmp_path):
    node, wait = listener
    mission = write_mission(choose_mission("cave", 0, 0, "", "spatial"), tmp_path)
    given = set()
    for file in (mission, *ROOT.glob("config/*.yaml")):
        given |= {
            *yaml.safe_load(file.read_text()).get(f"/**/{name}", {}).get("ros__parameters", ())
        }
    for file in ROOT.glob("launch/*"):
        settings = ElementTree.parse(file).findall(f"node[@name='{name}']/param[@name]")
        given |= {each.get("name") for each in settings}
    command = [*COMMAND, SERVERS[name]] if name in SERVERS else [*DEMO_NODE, name]
    with running(*command, *in_namespace("hover"), "--params-file", str(mission)) as process:
        client = node.create_client(ListParameters, f"{name}/list_parameters")
        assert client.wait_for_service(GIVE_UP)
        declared = wait(client.call_async(ListParameters.Request())).result.names
        process.terminate()
        process.wait(GIVE_UP)
    assert set() < given - {"use_sim_time"} <= set(declared)


@needs_launch
def test_the_planner_launches(stl_admm, examples):
    with launch("planner", "namespace:=launched") as process:
        read_until(process, "Ready for goals")
        assert stl_admm("send", examples / "stlcg.yaml", *in_namespace("launched")).returncode == 0
        assert "finished cleanly" in interrupt(process)


@needs_launch
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("maze", ["size:=4", "seed:=3", "namespace:=one", "use_sim_time:=false"]),
        ("explore", ["size:=3"]),
        ("cave", [f"scenario:={ROOT / 'examples' / 'stlcg.yaml'}"]),
    ],
)
def test_a_demo_launches(name, arguments, tmp_path):
    out = tmp_path / "two words"
    with launch(name, f"out:={out}", "speed:=100", *arguments) as process:
        read_until(process, "Plans flown", "No plan was")
        assert "process has died" not in interrupt(process)
    assert json.loads((out / "flight.json").read_text())["task_met"]


@pytest.mark.parametrize("name", ["drone", "executive", "replanning"])
def test_the_nodes_keep_their_released_import_paths(name):
    released = import_module(f"stl_admm_planner.ros.{name}")
    assert released is import_module(f"stl_admm_planner.demos.{name}")
