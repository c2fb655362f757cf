"""What a task asks of each region and when, beside what a plan does there."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from stl_admm_planner.result import Plan
from stl_admm_planner.scenario import Scenario, region_names
from stl_admm_planner.stl.normal_form import is_condition, leaves, literals, normal_form
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.stl.syntax import Always, And, Eventually, Formula, Not, Or, Region, Until

Span = tuple[float, float]
Role = Literal["target", "keep-out", "both", "other"]

_Demand = tuple[str, bool, Span]  # a region, whether to be inside it, and when
_NO_PLAN = Plan(status="not_found")


@dataclass(frozen=True)
class Row:
    """One region. Spans are in seconds, and end no later than the timeline."""

    name: str
    windows: list[Span]
    bans: list[Span]
    stays: list[Span]
    visitors: list[int] = field(default_factory=list)  # in a team, the robot of each stay

    @property
    def role(self) -> Role:
        if self.bans:
            return "both" if self.windows else "keep-out"
        return "target" if self.windows else "other"


def timeline(
    scenario: Scenario, plan: Plan = _NO_PLAN, until: float = 0.0
) -> tuple[list[Row], float]:
    """A row for each region, and the time at which the rows end: `until`, or later.

    That is past the plan's end where windows open or close later, since the robot rests there.
    """
    demands = list(
        _demands(normal_form(parse(scenario.task, region_names(scenario))), 0.0, 0.0, plan)
    )
    duration = 0.0 if plan.trajectory is None else plan.trajectory.duration
    opens = [span[0] for *_, span in demands]
    closes = [span[1] for *_, span in demands if span[1] <= 2 * max([duration, *opens])]
    end = max([duration, until, *closes, *(1.05 * first for first in opens)]) or 1.0

    def asked(name: str, inside: bool) -> list[Span]:
        spans = {span for *literal, span in demands if literal == [name, inside]}
        return [(first, min(last, end)) for first, last in sorted(spans)]

    def stays(name: str) -> list[Span]:
        return [(v.enter, min(v.leave, end)) for v in plan.visits if v.region == name]

    return [Row(n, asked(n, True), asked(n, False), stays(n)) for n in scenario.regions], end


def merged(joint: Sequence[Row], own: Sequence[Sequence[Row]]) -> list[Row]:
    """The rows of a team's task, with what each robot's own task asks, and each one's stays."""
    rows, named = [], [{row.name: row for row in each} for each in own]
    for row in joint:
        parts = [(robot, each[row.name]) for robot, each in enumerate(named) if row.name in each]
        windows = {*row.windows, *(span for _, part in parts for span in part.windows)}
        bans = {*row.bans, *(span for _, part in parts for span in part.bans)}
        stays = [span for _, part in parts for span in part.stays]
        visitors = [robot for robot, part in parts for _ in part.stays]
        rows.append(Row(row.name, sorted(windows), sorted(bans), stays, visitors))
    return rows


def _demands(formula: Formula, early: float, late: float, plan: Plan) -> Iterator[_Demand]:
    """Of a formula in normal form that is asked for between `early` and `late`."""
    match formula:
        case Region(name):
            yield name, True, (early, late)
        case Not(Region(name)):
            yield name, False, (early, late)
        case And(operands):
            for operand in operands:
                yield from _demands(operand, early, late, plan)
        case Or(operands):
            # In `A -> F B` or `A -> speed <= 1`, entering A is allowed: it only calls for more.
            bounded = any(type(leaf) is not Region for leaf, _ in leaves(formula))
            calls = bounded or not is_condition(formula)
            for operand in operands:
                trigger = calls and is_condition(operand)
                for name, inside, span in _demands(operand, early, late, plan):
                    # A ban that the plan breaks is one of a branch that it did not take.
                    if inside or not (trigger or _enters(plan, name, span)):
                        yield name, inside, span
        case Eventually(first, last, operand) | Always(first, last, operand):
            yield from _demands(operand, early + first, late + last, plan)
        case Until(first, last, left, right):
            release = min(late + last, _first_met(right, late + first, plan))
            yield from _demands(left, early, release, plan)
            yield from _demands(right, early + first, late + last, plan)


def _enters(plan: Plan, name: str, span: Span) -> bool:
    return any(v.region == name and v.enter < span[1] and span[0] < v.leave for v in plan.visits)


def _first_met(goal: Formula, earliest: float, plan: Plan) -> float:
    """When the plan first meets a goal that is a choice of regions. Infinite for any other."""
    choices = goal.operands if isinstance(goal, Or) else (goal,)
    if not all(isinstance(choice, Region) for choice in choices):
        return math.inf
    names = {name for name, _ in literals(goal)}
    visits = [visit for visit in plan.visits if visit.region in names and visit.leave >= earliest]
    return min((max(visit.enter, earliest) for visit in visits), default=math.inf)
