"""Soak the node: mixed goals from several clients, on loopback. Exits with 1 on any fault."""

import argparse
import contextlib
import os
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator

from rclpy.node import Node

from benchmarks.loopback import serving, stay_on_loopback
from benchmarks.soak.conductor import Conductor, Stuck
from benchmarks.soak.flights import ROBOT
from benchmarks.soak.ledger import by_quarter, goal_faults, usage_faults
from stl_admm_planner.ros.context import ros_context
from stl_admm_planner.ros.results import Result

_NAMES = {getattr(Result, name): name for name in vars(type(Result)) if name.isupper()}


@contextlib.contextmanager
def _executing(namespace: str) -> Iterator[None]:
    command = [sys.executable, "-m", "stl_admm_planner.cli", "execute", "--ros-args"]
    command += ["-r", f"__ns:={namespace}/{ROBOT}", "-p", f"planner_namespace:={namespace}"]
    with subprocess.Popen([*command, "--log-level", "error"]) as executor:
        try:
            yield
        finally:
            executor.kill()


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--goals", type=int, default=1000, help="(default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0, help="(default: %(default)s)")
    about = "after which the soak stops and fails (default: %(default)s)"
    parser.add_argument("--seconds", type=float, default=1800, help=about)
    arguments = parser.parse_args()
    stay_on_loopback()
    namespace, faults, began = f"/soak_{os.getpid()}", [], time.monotonic()
    with ros_context([]), serving(namespace) as server, _executing(namespace):
        node = Node("conductor", namespace=namespace)
        conductor = Conductor(node, server, arguments.seed, arguments.seconds)
        with contextlib.closing(conductor):
            try:
                conductor.play(arguments.goals)
            except Stuck as error:
                faults.append(str(error))
        node.destroy_node()
    entries, quarters = conductor.entries.values(), by_quarter(conductor.usage)
    faults += [f"goal {each.number} {fault}" for each in entries for fault in goal_faults(each)]
    faults += [*usage_faults(quarters), *conductor.flights.faults]
    codes = Counter(_NAMES[result.error_code] for each in entries for _, result in each.answers)
    codes["without a client"] = sum(each.orphaned for each in entries)
    flights, teams = len(conductor.flights.codes), sum(bool(each.mission.team) for each in entries)
    print(f"{len(entries) + flights} goals in {time.monotonic() - began:.0f} s:", end=" ")
    print(", ".join(f"{count} {name}" for name, count in codes.most_common()))
    print(f"{teams} of those were for teams, and {flights} more for the executor")
    print(f"{conductor.kills} clients killed, {conductor.swaps} maps swapped,", end=" ")
    print(f"{sum(len(each.plans) for each in entries)} plans heard on the topic")
    print("megabytes by quarter:", *(f"{each.megabytes:.1f}" for each in quarters))
    print("threads by quarter:", *(f"{each.threads:g}" for each in quarters))
    print(*faults, f"{len(faults)} faults", sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
