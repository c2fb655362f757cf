"""A server in another process, and a client of it over real DDS."""

import contextlib
import dataclasses
import subprocess
import sys
import time
from pathlib import Path

import rclpy
from rclpy.action import ActionClient

from stl_admm_planner.action import PlanMission
from stl_admm_planner.io.scenario_file import load_scenario
from stl_admm_planner.ros.context import LATCHED
from stl_admm_planner.ros.goals import goal_from_scenario

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "stl_admm_planner.cli"]
STAGED = [sys.executable, str(ROOT / "test" / "staged_server.py")]
STLCG = load_scenario(ROOT / "examples" / "stlcg.yaml")
GIVE_UP = 600  # seconds after which a test has hung; long enough to compile the kernels


def staging(mishap):
    return dataclasses.replace(STLCG, regions={**STLCG.regions, mishap: STLCG.regions["B"]})


def in_namespace(name):
    return ["--ros-args", "-r", f"__ns:=/{name}"]


@contextlib.contextmanager
def running(*command):
    with subprocess.Popen(command) as process:
        try:
            yield process
        finally:
            process.kill()


class Session:
    """A server, and a client of it."""

    def __init__(self, node, server):
        self.node, self.server = node, server
        self.client = ActionClient(node, PlanMission, "plan_mission")
        self.until(self.client.server_is_ready)

    def until(self, condition):
        deadline = time.monotonic() + GIVE_UP
        while not condition():
            assert time.monotonic() < deadline
            assert self.server.poll() in (None, 0)
            rclpy.spin_once(self.node, timeout_sec=0.05)

    def answer(self, future):
        self.until(future.done)
        return future.result()

    def start(self, goal):
        feedback = []
        sent = self.client.send_goal_async(goal, lambda message: feedback.append(message.feedback))
        handle = self.answer(sent)
        return handle, handle.get_result_async(), feedback

    def hold(self, robustness="none"):
        """Start a goal, and return once the planner is in the middle of it."""
        scenario = dataclasses.replace(staging("Hold"), robustness=robustness)
        handle, outcome, feedback = self.start(goal_from_scenario(scenario))
        self.until(lambda: feedback and feedback[-1].residual >= 0)
        return handle, outcome, feedback[-1]

    def plan(self, goal):
        return self.answer(self.start(goal)[1])

    def latched(self, kind, topic):
        received = []
        subscription = self.node.create_subscription(kind, topic, received.append, LATCHED)
        self.until(lambda: received)
        self.node.destroy_subscription(subscription)
        return received[0]


@contextlib.contextmanager
def session(command, namespace, *arguments):
    node = rclpy.create_node("tester", namespace=namespace)
    try:
        with running(*command, "serve", *in_namespace(namespace), *arguments) as server:
            opened = Session(node, server)
            yield opened
            opened.client.destroy()
            server.terminate()
            assert server.wait(GIVE_UP) == 0
    finally:
        node.destroy_node()
