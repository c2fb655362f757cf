"""Proves that a mission has no plan, and finds a smallest set of parts that is to blame."""

from collections.abc import Callable, Sequence

from stl_admm_planner.diagnosis import causes
from stl_admm_planner.diagnosis.clocks import Moment
from stl_admm_planner.diagnosis.demands import Clash, Demands
from stl_admm_planner.diagnosis.passages import Passages
from stl_admm_planner.diagnosis.refutation import Refutation, Undecided
from stl_admm_planner.diagnosis.world import World
from stl_admm_planner.errors import InputError
from stl_admm_planner.maps.cover import Cover
from stl_admm_planner.result import Conflict
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.normal_form import literals, normal_form
from stl_admm_planner.stl.predicates import shapes_of
from stl_admm_planner.stl.syntax import (
    Formula,
    parts_of,
)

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
    world, parts = World(scenario, shapes, passages, check), list(parts_of(task))
    cause = _refute(world, parts, Refutation(_EFFORT, check))
    if cause is None:
        return None
    spare = 4 * _EFFORT
    for part in parts[::-1]:
        rest = [each for each in parts if each is not part]
        refutation = Refutation(allowed := min(spare, _EFFORT), check)
        if smaller := _refute(world, rest, refutation):
            parts, cause = rest, smaller
        spare -= allowed - refutation.effort
    return Conflict(tuple(part.text for part in parts), *cause, bool(cover and not cover.exact))


def _refute(world: World, parts: Sequence[Formula], refutation: Refutation) -> causes.Cause | None:
    demands = Demands.of(world)
    try:
        for part in parts:
            demands.at(normal_form(part), Moment(0), derived=False)
        refutation.run(demands)
    except Clash as clash:
        return causes.joined(clash.causes or [causes.NO_ORDER])
    except Undecided:
        pass
    return None
