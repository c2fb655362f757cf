"""With no proof in hand, narrows a failure down by planning for fewer parts of the task."""

from dataclasses import replace

from stl_admm_planner.diagnosis.causes import listed
from stl_admm_planner.diagnosis.traffic import blamed
from stl_admm_planner.errors import InputError
from stl_admm_planner.maps.cover import Cover
from stl_admm_planner.planning.budget import Budget, Stopped
from stl_admm_planner.planning.compiled_task import compile_task
from stl_admm_planner.planning.mission import Mission
from stl_admm_planner.planning.objective import Objective
from stl_admm_planner.planning.selection import first_plan
from stl_admm_planner.result import Plan
from stl_admm_planner.scenario import Margin, Scenario
from stl_admm_planner.stl.syntax import TRUE, And, Formula, parts_of


def not_found(mission: Mission, cover: Cover, budget: Budget, failure: str) -> Plan:
    """The outcome of a mission that has failed on the finest cover."""
    spare = budget.share(min(0.05 * mission.options.time_limit, 1.0))
    message = f"{failure} Covers tried: {cover.refinement + 1}."
    return Plan(status="not_found", message=message + _suspects(mission, cover, spare))


def _suspects(failed: Mission, cover: Cover, budget: Budget) -> str:
    """A sentence that names fewer parts which also got no plan, or nothing."""
    parts, plain = list(parts_of(failed.task)), replace(failed.scenario, robustness="none")

    def has_plan(scenario: Scenario, task: Formula = failed.task) -> bool:
        automata = compile_task(task, scenario, failed.options, budget.check)
        mission = Mission(scenario, automata, cover, failed.options)
        return first_plan(mission, Objective(), budget) is not None

    try:
        if sentence := blamed(plain, has_plan):
            return sentence
        if plain.margin != Margin() and has_plan(replace(plain, margin=Margin())):
            return " There is a plan without the margin: lower it."
        for part in parts[::-1] if len(parts) > 1 else ():
            rest = [each for each in parts if each is not part]
            parts = parts if has_plan(plain, And(tuple(rest)) if rest else TRUE) else rest
    except Stopped as stop:
        if stop.status == "cancelled":
            raise
    except InputError:  # a subset may compile to larger automata than the whole
        pass
    if len(parts) == len(parts_of(failed.task)):
        return ""
    if not parts and plain.goal is None:
        return " No plan was found without a task either: the start may lie in too narrow a gap."
    words = listed([part.text for part in parts]) or "the goal"
    return f" Not a proof: no plan was found for {words} alone either."
