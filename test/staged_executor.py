"""The command, with an executor that breaks in mid-flight if a region is named Fault."""

from stl_admm_planner.cli.main import main
from stl_admm_planner.execution.executor import Executor

working = Executor.step


def step(self):
    if "Fault" in self._mission.regions and self.began and self._clock() > self.began + 2:
        raise RuntimeError("a staged fault")
    return working(self)


Executor.step = step
raise SystemExit(main())
