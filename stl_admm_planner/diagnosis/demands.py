"""Unfolds a formula into what every plan must do: stays in places, at partly unknown times.

Leaving a demand out only weakens a proof, so whatever is too large or unclear is left out.
"""

from dataclasses import dataclass, field, replace
from math import inf
from typing import NamedTuple

from stl_admm_planner.diagnosis import causes
from stl_admm_planner.diagnosis.clocks import HANDOVER, Clocks, Moment, Order
from stl_admm_planner.diagnosis.places import Place
from stl_admm_planner.diagnosis.premises import Premises
from stl_admm_planner.stl.normal_form import is_condition
from stl_admm_planner.stl.syntax import TRUE, Always, And, Eventually, Formula, Or, Until

_MOST_CLOCKS, _MOST_STAYS, _MOST_CHOICES = 64, 80, 80


class Clash(Exception):
    """No plan meets the demands. A bare order of moments that fails gives no cause."""

    def __init__(self, *found: causes.Cause) -> None:
        self.causes = found


class Stay(NamedTuple):
    """One that is `derived` from a rule sets off no further rule."""

    place: Place
    begin: Moment
    end: Moment
    derived: bool = False


class Rule(NamedTuple):
    """A temporal formula that holds at every time from `begin` to `end`."""

    formula: Formula
    begin: Moment
    end: Moment


class Option(NamedTuple):
    """One side of a choice: some orders, and a formula at a moment."""

    orders: tuple[Order, ...]
    formula: Formula = TRUE
    moment: Moment = Moment(0)
    derived: bool = False


@dataclass
class Demands:
    """From `finish` on the robot rests."""

    premises: Premises
    clocks: Clocks
    finish: Moment
    stays: list[Stay] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    choices: list[tuple[Option, ...]] = field(default_factory=list)

    @classmethod
    def of(cls, premises: Premises) -> "Demands":
        """Those of the scenario alone: the start, the horizon and the goal."""
        clocks, horizon = Clocks(), premises.scenario.horizon
        now = Moment(0, premises.scenario.elapsed)
        finish = clocks.add() if horizon is None else Moment(0, horizon + 1e-7)
        clocks.require(now, finish)
        stays = [Stay(premises.start, now, now)]
        if premises.goal is not None:
            stays.append(Stay(premises.goal, finish, Moment(0, inf)))
        return cls(premises, clocks, finish, stays)

    def copy(self) -> "Demands":
        return replace(
            self, clocks=Clocks(self.clocks.bounds), stays=[*self.stays], rules=[*self.rules],
            choices=[*self.choices],
        )  # fmt: skip

    def take(self, option: Option) -> None:
        if not all(self.clocks.require(*order) for order in option.orders):
            raise Clash
        self.at(option.formula, option.moment, option.derived)

    def at(self, formula: Formula, now: Moment, derived: bool) -> None:
        """Demand that a formula in normal form holds at a moment."""
        if is_condition(formula):
            return self._stay(formula, now, now, derived)
        match formula:
            case And(operands):
                for operand in operands:
                    self.at(operand, now, derived)
            case Or(operands) if len(self.choices) < _MOST_CHOICES:
                self.choices.append(tuple(Option((), each, now, derived) for each in operands))
            case Always(first, last, operand):
                self._throughout(operand, now.plus(first), now.plus(last), derived)
            case Eventually(first, last, operand):
                if then := self._some_time(now.plus(first), now.plus(last)):
                    self.at(operand, then, derived)
            case Until(left=left, weak=True):
                self.at(Or((replace(formula, weak=False), Always(0.0, inf, left))), now, derived)
            case Until(first, last, left, right, inclusive):
                if then := self._some_time(now.plus(first), now.plus(last)):
                    self.at(right, then, derived)
                    if end := then if inclusive else self._just_before(then, now):
                        self._throughout(left, now, end, derived)

    def _just_before(self, then: Moment, now: Moment) -> Moment | None:
        """The last moment at which the left side of an Until must hold: never before `now`."""
        if self.clocks.forces(now, then.plus(-HANDOVER)):
            return then.plus(-HANDOVER)
        moment = self._some_time(then.plus(-HANDOVER), then)
        return moment if moment and self.clocks.require(now, moment) else None

    def _throughout(self, formula: Formula, begin: Moment, end: Moment, derived: bool) -> None:
        if is_condition(formula):
            self._stay(formula, begin, end, derived)
        elif isinstance(formula, And):
            for operand in formula.operands:
                self._throughout(operand, begin, end, derived)
        elif isinstance(formula, Always):
            first, last = begin.plus(formula.first), end.plus(formula.last)
            self._throughout(formula.operand, first, last, derived)
        else:
            if not derived and begin != end:
                self.rules.append(Rule(formula, begin, end))
            for moment in self._samples(begin, end):
                self.at(formula, moment, derived)

    def _samples(self, begin: Moment, end: Moment) -> list[Moment]:
        """Telling moments of a span. An endless one has a moment after the robot has stopped."""
        if end.offset == inf:
            late = self._some_time(begin, end)
            return [begin, late] if late and self.clocks.require(self.finish, late) else [begin]
        middle = begin.plus((end.offset - begin.offset) / 2) if begin.clock == end.clock else end
        return list(dict.fromkeys([begin, middle, end]))

    def _some_time(self, first: Moment, last: Moment) -> Moment | None:
        if len(self.clocks.bounds) >= _MOST_CLOCKS:
            return None
        moment = self.clocks.add()
        self.clocks.require(first, moment)
        self.clocks.require(moment, last)
        return moment

    def _stay(self, condition: Formula, begin: Moment, end: Moment, derived: bool) -> None:
        if condition == TRUE or len(self.stays) >= _MOST_STAYS:
            return
        anywhere, housed, place = self.premises.places(condition)
        if not anywhere.pieces:
            raise Clash(causes.empty(place.words))
        owed = self._still_owed(condition, Stay(place, begin, end, derived))
        if owed is None:
            return
        if not place.pieces:
            raise Clash(self.premises.why_outside(place.words, bool(housed.pieces)))
        self.stays.append(owed)

    def _still_owed(self, condition: Formula, stay: Stay) -> Stay | None:
        """The part of a stay that surely lies ahead. The past need not obey limits or walls."""
        clocks, now = self.clocks, self.stays[0].begin
        if not now.offset or clocks.forces(now, stay.begin):
            return stay
        first, last = max(clocks.earliest(stay.begin), 0.0), clocks.latest(stay.begin)
        until = min(clocks.earliest(stay.end), now.offset)
        if last <= until and self.premises.ruled_out(Always(last, until, condition)):
            raise Clash(causes.settled(stay.place.words))
        if self.premises.ruled_out(Eventually(first, max(min(last, now.offset), first), condition)):
            if not clocks.require(now, stay.begin):
                raise Clash(causes.settled(stay.place.words))
            return stay
        if not clocks.forces(now, stay.end):
            return None
        if last <= now.offset:
            return stay._replace(begin=now)
        return stay._replace(begin=stay.end) if stay.end.offset < inf else None
