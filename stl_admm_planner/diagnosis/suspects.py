"""With no proof in hand, narrows a failure down by planning for fewer parts of the task."""

from dataclasses import replace

from stl_admm_planner.diagnosis.causes import listed
from stl_admm_planner.diagnosis.proof import parts_of
from stl_admm_planner.errors import InputError
from stl_admm_planner.maps.cover import Cover
from stl_admm_planner.options import Options
from stl_admm_planner.planning.budget import Budget, Stopped
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.strategy import Strategy
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.syntax import And, Constant, Formula


def suspects(
    scenario: Scenario, task: Formula, cover: Cover, options: Options, budget: Budget
) -> str:
    """A sentence that names fewer parts which also got no plan, or nothing."""
    parts, plain = parts_of(task), replace(scenario, robustness="none")
    try:
        for part in parts[::-1] if len(parts) > 1 else ():
            rest = [each for each in parts if each is not part]
            fewer = And(tuple(rest)) if rest else Constant(True)
            strategy = Strategy(Mission(plain, fewer, cover, options, budget.check), budget)
            strategy.run()
            parts = parts if strategy.best else rest
    except Stopped as stop:
        if stop.status == "cancelled":
            raise
    except InputError:  # a subset may compile to larger automata than the whole
        pass
    if len(parts) == len(parts_of(task)):
        return ""
    words = listed([part.text for part in parts]) or "the goal"
    return f" Not a proof: no plan was found for {words} alone either."
