"""How soon the node answers goals and cancels while it covers a cave and plans in it."""

import argparse
import contextlib
import csv
import dataclasses
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from rclpy.action import ActionClient
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from benchmarks.loopback import serving, stay_on_loopback
from stl_admm_planner.action import PlanMission
from stl_admm_planner.generators.cave import cave_scenario
from stl_admm_planner.geometry.shapes import Box
from stl_admm_planner.io.scenario_file import load_scenario, save_scenario
from stl_admm_planner.ros.context import ACTION, LATCHED, ros_context
from stl_admm_planner.ros.goals import goal_from_scenario
from stl_admm_planner.scenario import Limits, Scenario

_TARGETS = {"accept": 0.1, "cancel": 0.2}  # seconds
_GIVE_UP = 900.0  # seconds; long enough to compile the kernels
_Samples = dict[str, list[tuple[float, str]]]  # for each measure: seconds, and the phase it met


class _Probe:
    """A client that times all it asks of one server."""

    def __init__(self, node: Node, server: subprocess.Popen[bytes]) -> None:
        self._node, self._server = node, server
        self.client = ActionClient(node, PlanMission, ACTION)
        self.samples: _Samples = defaultdict(list)
        self._phase, self._heard = "idle", 0.0
        for topic in ("markers", "map_markers"):  # as RViz would, so that they are really sent
            node.create_subscription(MarkerArray, topic, lambda _: None, LATCHED, raw=True)
        self._until(self.client.server_is_ready)

    def plan(self, goal: PlanMission.Goal) -> float:
        """Run a goal to its end, and return how long that took."""
        began, outcome = time.perf_counter(), self._send(goal)[1]
        self._until(outcome.done)
        self._hear("idle")
        if outcome.result().result.error_code:
            raise SystemExit(f"No plan: {outcome.result().result.error_msg}")
        return time.perf_counter() - began

    def interrupt(self, goal: PlanMission.Goal, delay: float, replace: bool) -> None:
        """Cancel a goal after `delay`. With `replace`, send it again then, and cancel that."""
        handle, outcome = self._send(goal)
        self._wait(delay, outcome)
        if replace:
            handle, outcome = self._send(goal)
            self._wait(delay / 4, outcome)
        if not outcome.done():
            began, phase = time.perf_counter(), self._phase
            handle.cancel_goal_async()
            self._until(outcome.done)  # which it is only once the worker is free again
            self.samples["cancel"].append((time.perf_counter() - began, phase))
        self._hear("idle")

    def shut_down(self, goal: PlanMission.Goal, delay: float) -> None:
        outcome = self._send(goal)[1]
        self._wait(delay, outcome)
        began, phase = time.perf_counter(), self._phase
        self._server.send_signal(signal.SIGINT)
        self._until(outcome.done)
        if status := self._server.wait(_GIVE_UP):
            raise SystemExit(f"After Ctrl-C the server exited with status {status}.")
        self.samples["Ctrl-C to exit"].append((time.perf_counter() - began, phase))

    def _send(self, goal: PlanMission.Goal) -> tuple[Any, Any]:
        began, phase = time.perf_counter(), self._phase
        sent = self.client.send_goal_async(goal, lambda message: self._hear(message.feedback.phase))
        self._until(sent.done)
        self.samples["accept"].append((time.perf_counter() - began, phase))
        if self._phase == "idle":
            self._hear("start")
        return sent.result(), sent.result().get_result_async()

    def _hear(self, phase: str) -> None:
        now = time.perf_counter()
        if self._phase != "idle":
            self.samples["feedback gap"].append((now - self._heard, self._phase))
        self._phase, self._heard = phase, now

    def _wait(self, seconds: float, outcome: Any) -> None:
        end = time.perf_counter() + seconds
        self._until(lambda: outcome.done() or time.perf_counter() >= end)

    def _until(self, condition: Callable[[], bool]) -> None:
        deadline = time.perf_counter() + _GIVE_UP
        while not condition():
            if self._server.poll() or time.perf_counter() > deadline:
                raise SystemExit("The server failed, or stopped answering.")
            rclpy.spin_once(self._node, timeout_sec=0.01)


@contextlib.contextmanager
def _serving(mesh: Path) -> Iterator[_Probe]:
    namespace = f"/latency_{os.getpid()}_{time.monotonic_ns()}"
    node = Node("probe", namespace=namespace)
    try:
        with serving(namespace, "-p", f"map_file:={mesh}") as server:
            probe = _Probe(node, server)
            yield probe
            probe.client.destroy()
    finally:
        node.destroy_node()


def _measure(name: str, scenario: Scenario, mesh: Path, trials: int) -> bool:
    """Print one cave's figures, and return whether they meet the targets."""

    def goal(shrink: int = 0) -> PlanMission.Goal:
        radius = scenario.radius - 1e-6 * shrink  # a new radius needs a new cover
        return goal_from_scenario(dataclasses.replace(scenario, map=None, radius=radius))

    rng = np.random.default_rng(0)
    with _serving(mesh) as probe:
        probe.interrupt(goal(), 0.02, replace=False)  # while the walls are first indexed
        cold, warm = probe.plan(goal()), probe.plan(goal())
        for span, is_cold in ((warm, False), (cold, True)):
            for trial in range(trials):
                delay = span * (trial + rng.random()) / trials
                probe.interrupt(goal(is_cold * (trial + 1)), delay, replace=trial % 2 == 1)
        probe.shut_down(goal(trials + 1), cold / 3)
    print(f"\n{name}: a plan takes {cold:.2f} s, or {warm:.2f} s once the map is covered")
    print(f"{'ms':16}{'count':>6}{'median':>8}{'worst':>8}{'target':>8}  worst in")
    for measure, samples in sorted(probe.samples.items()):
        (worst, phase), median = max(samples), np.median([seconds for seconds, _ in samples])
        target = f"{1e3 * _TARGETS[measure]:.0f}" if measure in _TARGETS else ""
        figures = f"{len(samples):6}{1e3 * median:8.0f}{1e3 * worst:8.0f}{target:>8}"
        print(f"{measure:16}{figures}  {phase}")
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores", flush=True)
    return all(max(probe.samples[measure])[0] <= most for measure, most in _TARGETS.items())


def _subt_mission(artifacts: Path) -> Scenario:
    """Find a phone and then a survivor, at the far end of the SubT world simple_cave_01."""
    with artifacts.open() as file:
        places = {row["name"]: [float(row[axis]) for axis in "xyz"] for row in csv.DictReader(file)}
    sites = {"Phone": places["phone_1"], "Randy": places["rescue_randy_1"]}
    return Scenario(
        task="(!Randy U[0,600] Phone) & F[0,600] G[0,5] Randy",
        regions={name: Box(np.subtract(at, 3), np.add(at, 3)) for name, at in sites.items()},
        start=(20.0, 0.0, 2.0),
        horizon=700,
        radius=0.3,
        limits=Limits(velocity=3.0, acceleration=3.0),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    about = "a folder with cave/simple_cave_01.ply and cave/simple_cave_01_artifacts.csv"
    parser.add_argument("--data", type=Path, metavar="FOLDER", help=about)
    parser.add_argument("--trials", type=int, default=10, help="with a cover, and without")
    arguments = parser.parse_args()
    caves = []
    if arguments.data is not None:
        mesh = arguments.data.resolve() / "cave" / "simple_cave_01.ply"
        artifacts = mesh.with_name("simple_cave_01_artifacts.csv")
        if not (mesh.is_file() and artifacts.is_file()):
            parser.error(f"--data must be {about}")
        caves.append(("SubT cave", _subt_mission(artifacts), mesh))
    stay_on_loopback()
    with tempfile.TemporaryDirectory() as folder, ros_context([]):
        file = Path(folder) / "cave.yaml"
        save_scenario(cave_scenario(0), file)
        caves.insert(0, ("Generated cave", load_scenario(file), file.with_suffix(".map.ply")))
        met = [_measure(*cave, arguments.trials) for cave in caves]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
