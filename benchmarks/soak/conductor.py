"""Plays rounds of mishaps through the clients, and records what the node's topics say."""

import multiprocessing
import re
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from random import Random
from typing import Any

import rclpy
from action_msgs.msg import GoalStatusArray
from nav_msgs.msg import OccupancyGrid
from nav_msgs.msg import Path as PathMessage
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory

from benchmarks.soak import missions
from benchmarks.soak.flights import Flights
from benchmarks.soak.ledger import Entry, Usage
from stl_admm_planner.msg import PolynomialTrajectory
from stl_admm_planner.ros.context import ACTION, LATCHED, TEAM_ACTION
from stl_admm_planner.ros.maps import grid_to_message
from stl_admm_planner.ros.results import Result
from stl_admm_planner.ros.team_results import TeamResult

_CLIENTS = 3
_DELAY = 0.05  # most seconds before a mishap: about what a plan takes
_EVERYTHING = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Stuck(Exception):
    """The soak cannot go on."""


class _Client:
    def __init__(self, namespace: str) -> None:
        self.pipe, far_end = multiprocessing.Pipe()
        self.ready = False
        with far_end:
            words = [sys.executable, "-m", "benchmarks.soak.client", str(far_end.fileno())]
            self._process = subprocess.Popen([*words, namespace], pass_fds=[far_end.fileno()])

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        self.pipe.close()


class Conductor:
    """Each round ends before the next begins, so that it is known which goals met."""

    def __init__(
        self, node: Node, server: "subprocess.Popen[bytes]", seed: int, seconds: float
    ) -> None:
        self.entries: dict[int, Entry] = {}
        self.usage: list[Usage] = []
        self.kills = self.swaps = 0
        self._node, self._server, self._random = node, server, Random(seed)
        self._deadline = time.monotonic() + seconds
        self._round: list[Entry] = []
        self._maps = [missions.rooms(self._random)]
        self._settled_map = self._maps[-1]
        self._map_topic = node.create_publisher(OccupancyGrid, "map", LATCHED)
        self._map_topic.publish(grid_to_message(self._maps[-1]))
        self.flights = Flights(node, self._until)
        for action in (ACTION, TEAM_ACTION):
            status = f"{action}/_action/status"
            node.create_subscription(GoalStatusArray, status, self._hear_states, _EVERYTHING)
        for robot in missions.ROBOTS:
            hear = partial(self._hear_part, robot)
            node.create_subscription(PolynomialTrajectory, f"{robot}/trajectory", hear, _EVERYTHING)
        node.create_subscription(PolynomialTrajectory, "trajectory", self._hear_plan, _EVERYTHING)
        for kind, topic in (PathMessage, "path"), (MultiDOFJointTrajectory, "multi_dof_trajectory"):
            node.create_subscription(kind, topic, partial(self._hear, topic), _EVERYTHING, raw=True)
        self._clients = [_Client(node.get_namespace()) for _ in range(_CLIENTS)]

    def play(self, goals: int) -> None:
        self._until("the node to come up", self._map_topic.get_subscription_count)
        acknowledged = partial(self._map_topic.wait_for_all_acked, Duration(seconds=0.1))
        self._until("the node to receive its map", acknowledged)
        deck: list[Callable[[int], None]] = []
        while (left := goals - len(self.entries) - len(self.flights.codes)) > 0:
            if not deck:  # dealt from a deck, so that even a short soak meets every mishap
                deck = [
                    self._kill,
                    self._fly,
                    *[self._swap, self._cancel, self._burst, self._alone] * 4,
                ]
                self._random.shuffle(deck)
            self._until("the clients", lambda: all(each.ready for each in self._clients))
            self._round = []
            deck.pop()(left)
            self._settle()
        self._pause(0.5)  # for anything that is published late

    def close(self) -> None:
        for client in self._clients:
            client.kill()

    def _fly(self, _: int) -> None:
        self.flights.fly(self._random)

    def _alone(self, _: int) -> None:
        self._send(missions.any_mission(self._random))

    def _cancel(self, _: int) -> None:
        self._send(missions.any_mission(self._random), cancel=True)

    def _burst(self, left: int) -> None:
        for _ in range(min(self._random.randint(2, 5), left)):
            self._send(missions.any_mission(self._random), cancel=self._random.random() < 0.2)
            self._pause(self._random.choice((0.0, self._random.uniform(0.0, _DELAY))))

    def _swap(self, _: int) -> None:
        entry = self._send(missions.on_the_node_s_map(self._random))
        self._maps.append(missions.rooms(self._random))
        message = grid_to_message(self._maps[-1])
        self._until("the goal to be accepted", lambda: entry.accepted)
        self._map_topic.publish(message)
        self.swaps += 1

    def _kill(self, _: int) -> None:
        entry = self._send(missions.with_a_new_map(self._random))
        self._until("the goal to be accepted", lambda: entry.accepted)
        self._clients.pop().kill()
        self._clients.append(_Client(self._node.get_namespace()))
        entry.orphaned = not entry.answers
        self.kills += 1

    def _send(self, mission: missions.Mission, cancel: bool = False) -> Entry:
        """Through a random client, which is then the last in the list."""
        entry = Entry(len(self.entries) + 1, mission, cancel, node_maps=self._maps)
        self.entries[entry.number] = entry
        self._round.append(entry)
        mission.goal.header.stamp.sec = entry.number
        self._random.shuffle(self._clients)
        delay = self._random.uniform(0.0, _DELAY / 2) if cancel else None
        self._clients[-1].pipe.send(
            (entry.number, mission.team is not None, serialize_message(mission.goal), delay)
        )
        return entry

    def _settle(self) -> None:
        self._until("the goals to end", lambda: all(entry.ended for entry in self._round))
        in_order = sorted(self._round, key=lambda entry: entry.began)
        for entry in in_order:
            entry.overtaken = entry is not in_order[-1]
        if planned := [entry for entry in in_order if entry.succeeded]:
            # The topic keeps one plan, so only the last is sure to arrive.
            self._until("the plan to be published", lambda: planned[-1].is_published)
        # A map that was swapped in this round may reach the node after the next round's goal.
        swapped = self._maps[-1] is not self._settled_map
        self._maps, self._settled_map = self._maps[-1 - swapped :], self._maps[-1]
        status = Path(f"/proc/{self._server.pid}/status").read_text()
        figures = dict(re.findall(r"(VmRSS|Threads):\s+(\d+)", status))
        self.usage.append(Usage(int(figures["VmRSS"]) / 1024, int(figures["Threads"])))

    def _hear_states(self, message: GoalStatusArray) -> None:
        for each in message.status_list:
            entry = self.entries.get(int.from_bytes(bytes(each.goal_info.goal_id.uuid), "big"))
            if entry is None:  # the executor's
                continue
            entry.began = each.goal_info.stamp.sec * 10**9 + each.goal_info.stamp.nanosec
            if entry.states[-1:] != [each.status]:
                entry.states.append(each.status)

    def _hear_plan(self, message: PolynomialTrajectory) -> None:
        self.entries[message.header.stamp.sec].plans.append(message)

    def _hear_part(self, robot: str, message: PolynomialTrajectory) -> None:
        self.entries[message.header.stamp.sec].parts.append((robot, message))

    def _hear(self, topic: str, data: bytes) -> None:
        """Both kinds of message open with a header, which is all that is decoded."""
        self.entries[deserialize_message(data, Header).stamp.sec].samplings[topic] += 1

    def _pause(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self._until("a pause to end", lambda: time.monotonic() >= end)

    def _until(self, what: str, condition: Callable[[], Any]) -> None:
        while not condition():
            if self._server.poll() is not None:
                raise Stuck(f"the node exited with status {self._server.returncode}")
            if time.monotonic() > self._deadline:
                raise Stuck(f"time ran out at goal {len(self.entries)}, waiting for {what}")
            rclpy.spin_once(self._node, timeout_sec=0.01)
            for client in self._clients:
                self._read(client)

    def _read(self, client: _Client) -> None:
        while client.pipe.poll():
            try:
                event, number, details = client.pipe.recv()
            except (EOFError, ConnectionError):
                raise Stuck("a client exited by itself") from None
            if event == "ready":
                client.ready = True
            elif event == "accepted":
                self.entries[number].accepted = True
            elif event == "ended":
                status, data = details
                kind = TeamResult if self.entries[number].mission.team else Result
                self.entries[number].answers.append((status, deserialize_message(data, kind)))
