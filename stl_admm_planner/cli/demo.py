"""`stl-admm demo`: what the launch files do, for a machine without `ros2 launch`."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from stl_admm_planner.errors import InputError, PlannerError
from stl_admm_planner.runtime.children import child_environment

_COMMAND, _DEMO_NODE = "stl_admm_planner.cli", "stl_admm_planner.cli.demo_node"
# Every tick would wake a node that hears it, and a goal tells the planner the state and the time.
_SIMULATED = ["-p", "use_sim_time:=true"]
_PLANNER = [_COMMAND, "serve", "--ros-args", "-r", "odom:=unused_odom"]
_EXECUTOR = [_COMMAND, "execute", "--ros-args", *_SIMULATED]
SIZES = {"maze": 10, "explore": 6}
_FASTEST = 1000.0  # the top of the drone's `speed`, which no machine reaches
_GRACE = 10.0  # seconds that a node gets to end, before it is killed


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("world", choices=("maze", "cave", "explore", "fleet"), help="the mission to generate")
    add("--out", default="out", metavar="DIR", help="for the results (default: %(default)s)")
    add("--size", type=int, metavar="N", help="the maze's side (default: 10, or 6 to explore)")
    add("--seed", type=int, default=0, help="of the maze or the cave (default: %(default)s)")
    add(
        "--robustness",
        choices=("none", "spatial", "temporal"),
        default="spatial",
        help="the margin to maximise (default: spatial, which absorbs the tracking error)",
    )
    add("--scenario", default="", metavar="FILE", help="fly this in place of the generated one")
    add(
        "--speed",
        type=float,
        metavar="X",
        help="simulated seconds in a real one (default: as many as the machine manages, "
        "or 1 with --close-corridor)",
    )
    add(
        "--close-corridor",
        nargs="?",  # a launch file cannot leave a flag out, so it gives a value
        type=str.lower,
        choices=("true", "false"),
        const="true",
        default="false",
        help="close a corridor of the maze in mid-flight, and replan",
    )
    add("--prepare", action="store_true", help="only write the mission, as the launch files do")


def run(arguments: Namespace) -> int:
    """Return 0 if the flown track met the task and hit nothing."""
    closing, speed = arguments.close_corridor == "true", arguments.speed
    if closing and (arguments.world != "maze" or arguments.scenario):
        raise InputError("--close-corridor", "is only for a generated maze")
    if speed is None:
        speed = 1.0 if closing else _FASTEST  # the clock does not wait for the closing
    if not 0.01 <= speed <= _FASTEST:
        raise InputError("--speed", f"must be 0.01 to {_FASTEST:g}, not {speed:g}")
    needed = () if arguments.prepare else ("rclpy", "stl_admm_planner.action", "rotorpy")
    if missing := [name for name in needed if not find_spec(name)]:
        raise PlannerError(
            f'this command needs ROS 2 and RotorPy ({missing[0]} is missing): pip install ".[ros]"'
        )
    is_fleet = arguments.world == "fleet"
    mission, robots = _write_fleet(arguments) if is_fleet else (_write(arguments, closing), [])
    if arguments.prepare:
        print(mission, end="")  # a launch file takes all of the output as the path
        return 0
    return fly(mission, robots, speed)


def fly(mission: Path, robots: Sequence[str], speed: float) -> int:
    """Run the nodes with a mission's parameter file. `robots` names a fleet's drones."""
    from stl_admm_planner.sim.mission import config_folder

    config = config_folder()
    options = ["-p", f"speed:={speed:f}", "-p", "own_executor:=false"]
    for file in (config / "planner.yaml", config / "executor.yaml", config / "demo.yaml", mission):
        options += ["--params-file", str(file)]
    with _running(_commands(options, robots)) as nodes:
        while all(node.poll() is None for node in nodes.values()):
            time.sleep(0.1)
        for name, node in nodes.items():
            if name != "executive" and node.poll() is not None:
                raise PlannerError(f"the {name} ended early, with status {node.returncode}")
        status = nodes["executive"].returncode
    # An executive that was stopped from outside also ends with 0, or by its signal.
    return (
        status if status > 0 else int(status < 0 or not (mission.parent / "flight.json").exists())
    )


def _write(arguments: Namespace, closing: bool) -> Path:
    from stl_admm_planner.sim.mission import choose_mission, write_mission

    scenario = choose_mission(
        arguments.world,
        SIZES.get(arguments.world, 0) if arguments.size is None else arguments.size,
        arguments.seed,
        arguments.scenario,
        arguments.robustness,
        loops=closing,
    )
    explore = arguments.seed if arguments.world == "explore" else None
    return write_mission(scenario, Path(arguments.out), close_corridor=closing, explore=explore)


def _write_fleet(arguments: Namespace) -> tuple[Path, list[str]]:
    """Also returns the drones' names."""
    from stl_admm_planner.generators.cave import cave_team
    from stl_admm_planner.sim.fleet import write_fleet

    if arguments.scenario:
        raise InputError("--scenario", "the fleet flies only a generated cave")
    team = cave_team(arguments.seed)
    robots = {n: replace(r, robustness=arguments.robustness) for n, r in team.robots.items()}
    return write_fleet(replace(team, robots=robots), Path(arguments.out)), list(robots)


def _commands(options: list[str], robots: Sequence[str]) -> dict[str, list[str]]:
    """Each node's module and arguments. Of remaps the first counts, and of parameters the last."""
    # Demos that share a domain by chance are still kept apart, their clocks and frames too.
    space = f"/demo_{os.getpid()}"
    options = [*options, "-r", f"__ns:={space}"]
    for topic in ("/clock", "/tf", "/tf_static"):
        options += ["-r", f"{topic}:={space}{topic}"]
    executors = {
        f"executor of {name}": [
            *(*_EXECUTOR, "-r", f"__ns:={space}/{name}", *options),
            *("-p", f"planner_namespace:={space}"),
        ]
        for name in robots
    }
    drone, executive = ("drones", "dispatcher") if robots else ("drone", "executive")
    return {
        "planner": [*_PLANNER, *options],
        **(executors or {"executor": [*_EXECUTOR, *options]}),
        "drone": [_DEMO_NODE, drone, "--ros-args", *options, *_SIMULATED],
        "executive": [_DEMO_NODE, executive, "--ros-args", *options],
    }


@contextlib.contextmanager
def _running(commands: dict[str, list[str]]) -> Iterator[dict[str, "subprocess.Popen[bytes]"]]:
    """Start the nodes on loopback, in a domain of this run's own, and leave none behind."""
    environment = {
        **child_environment(),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_DOMAIN_ID": str(80 + os.getpid() % 20),
    }
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        environment.pop(name, None)
    nodes = {}
    stops = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(number, signal.default_int_handler) for number in stops]
    try:
        for name, command in commands.items():
            nodes[name] = subprocess.Popen([sys.executable, "-m", *command], env=environment)
        yield nodes
    finally:
        for number in stops:  # a second Ctrl-C must not orphan a node
            signal.signal(number, signal.SIG_IGN)
        for node in reversed(nodes.values()):  # the executive first, so that it can cancel
            node.terminate()
            try:
                node.wait(_GRACE)
            except subprocess.TimeoutExpired:
                node.kill()
                node.wait()
        for number, handler in zip(stops, handlers, strict=True):
            signal.signal(number, handler)
