"""Motion planning for Signal Temporal Logic missions. The names listed here are the public API."""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

# Lets a checkout use the message modules that were generated into an installed copy.
__path__ = pkgutil.extend_path(__path__, __name__)

if TYPE_CHECKING:
    from stl_admm_planner.api import certify as certify
    from stl_admm_planner.api import decompose as decompose
    from stl_admm_planner.api import plan as plan
    from stl_admm_planner.api import plan_team as plan_team
    from stl_admm_planner.certificate import Certificate as Certificate
    from stl_admm_planner.convex import ConvexProblem as ConvexProblem
    from stl_admm_planner.errors import InputError as InputError
    from stl_admm_planner.errors import PlannerError as PlannerError
    from stl_admm_planner.execution.monitor import PartStatus as PartStatus
    from stl_admm_planner.execution.monitor import TaskMonitor as TaskMonitor
    from stl_admm_planner.execution.monitor import Verdict as Verdict
    from stl_admm_planner.geometry.limits import SplitLimit as SplitLimit
    from stl_admm_planner.geometry.moving import Moving as Moving
    from stl_admm_planner.geometry.shapes import Box as Box
    from stl_admm_planner.geometry.shapes import Ellipsoid as Ellipsoid
    from stl_admm_planner.geometry.shapes import Polytope as Polytope
    from stl_admm_planner.geometry.trajectory import Trajectory as Trajectory
    from stl_admm_planner.geometry.worlds import GridMap as GridMap
    from stl_admm_planner.geometry.worlds import MeshMap as MeshMap
    from stl_admm_planner.geometry.worlds import RegionMap as RegionMap
    from stl_admm_planner.geometry.worlds import VoxelMap as VoxelMap
    from stl_admm_planner.inspection import automata_graph as automata_graph
    from stl_admm_planner.inspection import transition_graph as transition_graph
    from stl_admm_planner.io.cover_file import save_cover as save_cover
    from stl_admm_planner.io.map_file import load_map as load_map
    from stl_admm_planner.io.plan_file import load_plan as load_plan
    from stl_admm_planner.io.plan_file import save_plan as save_plan
    from stl_admm_planner.io.scenario_file import load_scenario as load_scenario
    from stl_admm_planner.io.scenario_file import save_scenario as save_scenario
    from stl_admm_planner.io.team_file import load_team as load_team
    from stl_admm_planner.io.team_file import load_team_plan as load_team_plan
    from stl_admm_planner.io.team_file import save_team_plan as save_team_plan
    from stl_admm_planner.options import Options as Options
    from stl_admm_planner.options import Weights as Weights
    from stl_admm_planner.planner import Planner as Planner
    from stl_admm_planner.result import Conflict as Conflict
    from stl_admm_planner.result import Plan as Plan
    from stl_admm_planner.result import Progress as Progress
    from stl_admm_planner.result import Visit as Visit
    from stl_admm_planner.scenario import Limits as Limits
    from stl_admm_planner.scenario import Margin as Margin
    from stl_admm_planner.scenario import Scenario as Scenario
    from stl_admm_planner.team import Team as Team
    from stl_admm_planner.team import TeamPlan as TeamPlan
    from stl_admm_planner.teams.checks import certify_team as certify_team
    from stl_admm_planner.viz.plot import save_plot as save_plot

# Imported on first use, so that message types and `--help` don't wait for numba.
_EXPORTS = {
    "api": ["certify", "decompose", "plan", "plan_team"],
    "io.team_file": ["load_team", "load_team_plan", "save_team_plan"],
    "team": ["Team", "TeamPlan"],
    "teams.checks": ["certify_team"],
    "certificate": ["Certificate"],
    "convex": ["ConvexProblem"],
    "errors": ["InputError", "PlannerError"],
    "execution.monitor": ["PartStatus", "TaskMonitor", "Verdict"],
    "geometry.limits": ["SplitLimit"],
    "geometry.moving": ["Moving"],
    "geometry.shapes": ["Box", "Ellipsoid", "Polytope"],
    "geometry.trajectory": ["Trajectory"],
    "geometry.worlds": ["GridMap", "MeshMap", "RegionMap", "VoxelMap"],
    "inspection": ["automata_graph", "transition_graph"],
    "io.cover_file": ["save_cover"],
    "io.map_file": ["load_map"],
    "io.plan_file": ["load_plan", "save_plan"],
    "viz.plot": ["save_plot"],
    "io.scenario_file": ["load_scenario", "save_scenario"],
    "options": ["Options", "Weights"],
    "planner": ["Planner"],
    "result": ["Conflict", "Plan", "Progress", "Visit"],
    "scenario": ["Limits", "Margin", "Scenario"],
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
