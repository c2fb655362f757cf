"""The real server and planner, with mishaps that a test can stage by naming a region.

`Hold` pauses the planner in ADMM until it is told to stop, so that no test races it.
`Survey` does so while the map is being covered. `Crash` raises in the worker.
`Silence` reports nothing until it is told to stop.
`Overtaken`, on a map with no walls, waits for a newer map.
`Endless` is read again and again, and `Slow` takes a second longer to read.
"""

import sys
import threading
import time

from stl_admm_planner import Planner, Progress
from stl_admm_planner.cli.main import main
from stl_admm_planner.ros import node, reading
from stl_admm_planner.ros.goals import scenario_from_goal
from stl_admm_planner.ros.own_map import OwnMap

new_map = threading.Event()


def staged(planner, scenario, options, *, progress, cancel):
    def report(state):
        progress(state)
        while "Hold" in scenario.regions and state.residual >= 0 and not cancel.wait(0.1):
            progress(state)
        if "Survey" in scenario.regions:
            cancel.wait(0.2)  # a cover that is quick reports no fraction
        while "Survey" in scenario.regions and state.fraction >= 0 and not cancel.wait(0.1):
            progress(state)

    if "Overtaken" in scenario.regions and not scenario.map.blocked.any():
        new_map.clear()
        progress(Progress(phase="search"))
        new_map.wait()
    if "Silence" in scenario.regions:
        cancel.wait()
    if "Crash" in scenario.regions:
        raise ZeroDivisionError("staged")
    return Planner.plan(planner, scenario, options, progress=report, cancel=cancel)


class StagedPlanner(Planner):
    plan = staged


class StagedMap(OwnMap):
    def _receive(self, message):
        super()._receive(message)
        if any(message.data):
            new_map.set()


def staged_reading(goal, *arguments, **named):
    while "Endless" in (scenario := scenario_from_goal(goal, *arguments, **named)).regions:
        pass
    time.sleep("Slow" in scenario.regions)
    return scenario


if __name__ == "__main__":
    node.Planner, reading.scenario_from_goal = StagedPlanner, staged_reading
    node.OwnMap = StagedMap
    sys.exit(main(sys.argv[1:]))
