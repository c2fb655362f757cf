"""Runs one of the demos' own nodes. It takes the node's name, and then any ROS arguments."""

import signal
import sys
from importlib import import_module

from stl_admm_planner.cli.console import BAD_INPUT, say
from stl_admm_planner.errors import PlannerError


def main() -> int:
    # Until the node takes over, Ctrl-C should end the imports without a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        if sys.argv[1:2] not in (["drone"], ["executive"], ["drones"], ["dispatcher"]):
            raise PlannerError(
                "the first argument must be drone or executive, or for a fleet drones or dispatcher"
            )
        return import_module(f"stl_admm_planner.demos.{sys.argv[1]}").run(sys.argv[2:])
    except (PlannerError, ModuleNotFoundError) as error:
        say(f"error: {error}")
        return BAD_INPUT
    finally:
        # Python drops its handlers as it exits, and a late Ctrl-C would replace the exit status.
        signal.signal(signal.SIGINT, signal.SIG_IGN)


if __name__ == "__main__":
    raise SystemExit(main())
