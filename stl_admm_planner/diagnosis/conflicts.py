"""Proves that a mission has no plan, and finds a smallest set of parts that is to blame."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from stl_admm_planner.diagnosis import causes
from stl_admm_planner.diagnosis.clocks import Moment
from stl_admm_planner.diagnosis.demands import Clash, Demands
from stl_admm_planner.diagnosis.passages import Passages
from stl_admm_planner.diagnosis.places import SLACK
from stl_admm_planner.diagnosis.premises import Premises
from stl_admm_planner.diagnosis.refutation import Refutation, Undecided
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.limits import most_along
from stl_admm_planner.geometry.sets import OFFSET
from stl_admm_planner.maps.cover import Cover
from stl_admm_planner.result import Conflict
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.normal_form import (
    all_of,
    any_of,
    literals,
    normal_form,
    speed_literals,
    windowed,
)
from stl_admm_planner.stl.predicates import shapes_of
from stl_admm_planner.stl.syntax import (
    Always,
    And,
    Constant,
    Eventually,
    Formula,
    Not,
    Or,
    SpeedBound,
    Until,
    operands_of,
    parts_of,
)
from stl_admm_planner.stl.views import velocity_rows

_EFFORT = 40_000  # steps for a proof, and four times as many for making it smallest


def prove(
    scenario: Scenario,
    task: Formula,
    cover: Cover | None = None,
    check: Callable[[], None] = lambda: None,
) -> Conflict | None:
    """A proved conflict, or None. Only with a cover do walls part places or lengthen trips."""
    shapes, passages = shapes_of(task, scenario), None
    if cover is not None:
        doors = {name: shapes[name] for name, inside in literals(normal_form(task)) if not inside}
        try:
            passages = Passages(cover, doors, scenario.radius, check)
        except InputError:  # too many cells
            return None
    premises, parts = Premises(scenario, shapes, passages, check), list(parts_of(task))
    if too_fast := _too_fast(scenario, parts):
        return too_fast
    cause = _refute(premises, parts, Refutation(_EFFORT, check))
    if cause is None:
        return None
    spare = 4 * _EFFORT
    for part in parts[::-1]:
        rest = [each for each in parts if each is not part]
        refutation = Refutation(allowed := min(spare, _EFFORT), check)
        if smaller := _refute(premises, rest, refutation):
            parts, cause = rest, smaller
        spare -= allowed - refutation.effort
    return Conflict(tuple(part.text for part in parts), *cause, bool(cover and not cover.exact))


def _too_fast(scenario: Scenario, parts: Sequence[Formula]) -> Conflict | None:
    """A part that fails once the speeds which the limits rule out are taken as never flown."""
    limit = None if scenario.flown else scenario.limits.velocity  # the past need not obey it

    def can_hold(leaf: SpeedBound, holds: bool) -> bool:
        if leaf.axis < 0:
            return True
        row = velocity_rows(leaf, holds)[0]
        return bool(-row[OFFSET] <= most_along(limit, -row[: scenario.dimension]) + SLACK)

    for part in parts:
        if speed_literals(part) and _placed(normal_form(part), can_hold) == Constant(False):
            cause = "it asks for a velocity that the limits rule out"
            return Conflict((part.text,), cause, "Ask for less, or raise the limits.")
    return None


def _refute(
    premises: Premises, parts: Sequence[Formula], refutation: Refutation
) -> causes.Cause | None:
    demands = Demands.of(premises)
    try:
        for part in parts:
            demands.at(_placed(normal_form(part)), Moment(0), derived=False)
        refutation.run(demands)
    except Clash as clash:
        return causes.joined(clash.causes or [causes.NO_ORDER])
    except Undecided:
        pass
    return None


def _placed(
    formula: Formula, can_hold: Callable[[SpeedBound, bool], bool] = lambda *_: True
) -> Formula:
    """A formula in normal form, with each speed bound that `can_hold` taken as met."""
    if not (speeds := speed_literals(formula)):
        return formula
    inner = [
        _placed(operand, can_hold)
        for operand in operands_of(formula)
        if not isinstance(formula, Not)
    ]
    match formula:
        case And() | Or():
            return (all_of if isinstance(formula, And) else any_of)(inner)
        case Eventually(first, last) | Always(first, last):
            return windowed(type(formula), first, last, inner[0])
        case Until():
            return normal_form(replace(formula, left=inner[0], right=inner[1]))
    return Constant(can_hold(*speeds[0]))
