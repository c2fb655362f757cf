"""A task with its automata, which serve every cover of a map."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

from stl_admm_planner.errors import InputError
from stl_admm_planner.graph.logic import Logic, pack_logic
from stl_admm_planner.options import Options
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.automaton import SIMPLE, THOROUGH, Automaton
from stl_admm_planner.stl.extents import meeting_test
from stl_admm_planner.stl.normal_form import normal_form, speed_literals, with_longer_speed_holds
from stl_admm_planner.stl.syntax import And, Formula

_LONGEST_QUOTE = 200  # characters
_SPEED_SPARE = 0.05  # seconds, so that a track sampled at 20 Hz or more shows the whole hold


class CompiledTask(NamedTuple):
    written: Formula
    normal: Formula
    automaton: Automaton
    logic: Logic


def compile_task(
    task: Formula,
    scenario: Scenario,
    options: Options = Options(),
    check: Callable[[], None] = lambda: None,
    refinement: int = 0,
    theta: float = 0.0,
) -> CompiledTask:
    """If the automata are too large, the error names the part that makes them so.

    They allow for a temporal robustness of `theta`, or of the scenario's margin.
    """
    normal, can_meet = normal_form(task), meeting_test(scenario.regions)
    # A speed has no spatial margin to give it slack in time. A finer try does without any.
    exact, lazy = normal, options.init == "search"
    if not refinement and speed_literals(normal):
        normal = with_longer_speed_holds(normal, _SPEED_SPARE)
    if options.init == "line" and scenario.robustness == "temporal":
        theta = inf  # its graph grows into repeated visits only where they pay
    try:
        many = THOROUGH if refinement else SIMPLE
        spread = 2 * max(theta, scenario.margin.temporal)
        automaton = Automaton(normal, scenario.elapsed, check, can_meet, lazy, many, spread)
        automaton.is_simplified |= normal != exact
        return CompiledTask(task, normal, automaton, pack_logic(automaton))
    except InputError as error:
        for part in task.operands if isinstance(task, And) else ():
            compile_task(part, scenario, options, check, refinement)
        words = task.text[:_LONGEST_QUOTE] + " ..." * (len(task.text) > _LONGEST_QUOTE)
        raise InputError("task", f"`{words}` {error.cause}") from None
