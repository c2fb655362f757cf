"""The real server and planner, with mishaps that a test can stage by naming a region.

`Hold` pauses the planner in ADMM until it is told to stop, so that no test races it.
`Survey` does so while the map is being covered. `Crash` raises in the worker.
`Silence` reports nothing until it is told to stop.
`Endless` is read again and again, and `Slow` takes a second longer to read.
"""

import sys
import time

from stl_admm_planner import Planner
from stl_admm_planner.cli.main import main
from stl_admm_planner.ros import node, reading
from stl_admm_planner.ros.goals import scenario_from_goal


def staged(planner, scenario, options, *, progress, cancel):
    def report(state):
        progress(state)
        while "Hold" in scenario.regions and state.residual >= 0 and not cancel.wait(0.1):
            progress(state)
        if "Survey" in scenario.regions:
            cancel.wait(0.2)  # a cover that is quick reports no fraction
        while "Survey" in scenario.regions and state.fraction >= 0 and not cancel.wait(0.1):
            progress(state)

    if "Silence" in scenario.regions:
        cancel.wait()
    if "Crash" in scenario.regions:
        raise ZeroDivisionError("staged")
    return Planner.plan(planner, scenario, options, progress=report, cancel=cancel)


class StagedPlanner(Planner):
    plan = staged


def staged_reading(goal, *arguments, **named):
    while "Endless" in (scenario := scenario_from_goal(goal, *arguments, **named)).regions:
        pass
    time.sleep("Slow" in scenario.regions)
    return scenario


if __name__ == "__main__":
    node.Planner, reading.scenario_from_goal = StagedPlanner, staged_reading
    sys.exit(main(sys.argv[1:]))
