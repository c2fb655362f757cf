"""Shows that no order of the stays, and no side of any choice, meets a set of demands."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from stl_admm_planner.diagnosis import causes
from stl_admm_planner.diagnosis.clocks import INSTANT, Order
from stl_admm_planner.diagnosis.demands import Clash, Demands, Option, Rule, Stay
from stl_admm_planner.diagnosis.doors import always_closed, check_reach
from stl_admm_planner.diagnosis.travel import Trip
from stl_admm_planner.stl.normal_form import is_condition
from stl_admm_planner.stl.syntax import Always, Eventually

_DEEPEST = 150  # nested cases


class Undecided(Exception):
    """The effort allowed for a proof is spent."""


class _Move(NamedTuple):
    """One stay before another. The robot must arrive in time, and stop before the plan ends."""

    origin: Stay
    target: Stay
    trip: Trip
    detour: bool
    orders: tuple[Order, Order]


@dataclass
class _Case:
    """Demands, and the pairs of stays in places apart whose order is still open."""

    demands: Demands
    pairs: list[tuple[_Move, ...]] = field(default_factory=list)
    paired: int = 1
    applied: frozenset[tuple[int, int]] = frozenset()  # rules, and stays that they were tried at

    def copy(self) -> "_Case":
        return _Case(self.demands.copy(), [*self.pairs], self.paired, self.applied)


class Refutation:
    """`effort` counts steps of a few microseconds, so that the outcome never hangs on a clock."""

    def __init__(self, effort: int, check: Callable[[], None]) -> None:
        self.effort, self._check = effort, check

    def run(self, demands: Demands) -> None:
        """Raise Clash if the demands cannot be met, or Undecided."""
        case = _Case(demands)
        self._settle(case)
        self._split(case, 0)

    def _split(self, case: _Case, depth: int) -> None:
        if depth > _DEEPEST:
            raise Undecided
        failed = self._narrow(case)
        if case.demands.choices:
            options = case.demands.choices.pop(0)
        elif case.pairs:
            pair = max(case.pairs, key=lambda moves: moves[0].trip.arrive)
            options = tuple(Option(move.orders) for move in pair)
        else:
            return
        for option in options:
            try:
                return self._split(self._with(case, option), depth + 1)
            except Clash as clash:
                failed += clash.causes
        raise Clash(*dict.fromkeys(failed))

    def _narrow(self, case: _Case) -> list[causes.Cause]:
        """Take each choice that has only one side left. Returns why the task's other sides fail."""
        failed: list[causes.Cause] = []
        demands, at = case.demands, 0
        self._apply_rules(case)
        while at < len(demands.choices):
            options, left, found = demands.choices.pop(at), [], list[causes.Cause]()
            for option in options:
                try:
                    self._with(case, option)
                    left.append(option)
                except Clash as clash:
                    found += clash.causes
            if not left:
                raise Clash(*failed, *found)
            if len(left) > 1:
                demands.choices.insert(at, tuple(left))
                at += 1
                continue
            failed += () if left[0].derived else found
            demands.take(left[0])
            self._settle(case)
            self._apply_rules(case)
        return failed

    def _with(self, case: _Case, option: Option) -> _Case:
        self._spend(10)
        case = case.copy()
        case.demands.take(option)
        self._settle(case)
        return case

    def _settle(self, case: _Case) -> None:
        """Pair the new stays, and fix the order of each pair that has only one left."""
        demands, clocks = case.demands, case.demands.clocks
        if demands.premises.passages is not None and case.paired < len(demands.stays):
            self._spend(20 * len(demands.stays))
            check_reach(demands, demands.premises.passages)
        case.pairs += self._new_pairs(case)
        before = None
        while before is not clocks.bounds:
            before, undecided = clocks.bounds, []
            self._spend(len(case.pairs))
            for pair in case.pairs:
                left = [m for m in pair if all(clocks.allows(*order) for order in m.orders)]
                if len(left) > 1:
                    undecided.append(pair)
                elif not left or not all(clocks.require(*order) for order in left[0].orders):
                    raise Clash(_cause(demands, pair))
            case.pairs = undecided

    def _new_pairs(self, case: _Case) -> list[tuple[_Move, ...]]:
        demands, pairs = case.demands, list[tuple[_Move, ...]]()
        if case.paired == len(demands.stays):
            return pairs
        closed = _closed(demands)
        for count in range(case.paired, len(demands.stays)):
            self._spend(2 * count)
            new = demands.stays[count]
            for index, old in enumerate(demands.stays[:count]):
                if found := demands.premises.trip(old.place, new.place, closed):
                    ways = [(old, new), (new, old)][: 2 if index else 1]  # the start comes first
                    pairs.append(tuple(_move(demands, *way, *found) for way in ways))
        case.paired = len(demands.stays)
        return sorted(pairs, key=len)

    def _apply_rules(self, case: _Case) -> None:
        """Try each rule where it bites: at each stay, since the robot is then known to be there."""
        demands = case.demands
        for r, rule in enumerate(demands.rules):
            self._spend(len(demands.stays))
            for s, stay in enumerate(demands.stays):
                if (r, s) not in case.applied and not stay.derived:
                    case.applied |= {(r, s)}
                    demands.choices += _instances(demands, rule, stay)

    def _spend(self, steps: int) -> None:
        self._check()
        self.effort -= steps
        if self.effort < 0:
            raise Undecided


def _closed(demands: Demands) -> frozenset[str]:
    """Keep-outs lengthen a trip only where there are passages to measure it in."""
    return frozenset() if demands.premises.passages is None else always_closed(demands)


def _move(demands: Demands, origin: Stay, target: Stay, trip: Trip, detour: bool) -> _Move:
    arrive, rest = (origin.end.plus(max(seconds, INSTANT)) for seconds in trip)
    return _Move(origin, target, trip, detour, ((arrive, target.begin), (rest, demands.finish)))


def _instances(demands: Demands, rule: Rule, stay: Stay) -> Iterator[tuple[Option, ...]]:
    """Choices that say: this moment is outside the rule's span, or the rule holds at it."""
    moments, formula = [stay.begin, stay.end], rule.formula
    if isinstance(formula, Eventually):
        post = formula.operand
        post = post.operand if isinstance(post, Always) and not post.first else post
        if is_condition(post):  # a patrol is hardest just after the robot last left its post
            place = demands.premises.places(post)[-1]
            closed = _closed(demands)
            found = demands.premises.trip(stay.place, place, closed) if place.pieces else None
            moments = [stay.begin.plus(-0.999 * found[0].arrive - formula.first)] if found else []
    for moment in dict.fromkeys(moments):
        if moment.offset < inf:
            yield (
                Option(((rule.begin, moment), (moment, rule.end)), formula, moment, derived=True),
                Option(((moment.plus(INSTANT), rule.begin),), derived=True),
                Option(((rule.end.plus(INSTANT), moment),), derived=True),
            )


def _cause(demands: Demands, pair: tuple[_Move, ...]) -> causes.Cause:
    """Why two stays fit in neither order."""
    clocks, (origin, target, trip, detour, _) = demands.clocks, pair[0]
    one, other = origin.place.words, target.place.words
    in_time = [move for move in pair if clocks.allows(*move.orders[0])]
    ordered = any(clocks.allows(m.origin.end.plus(INSTANT), m.target.begin) for m in pair)
    if origin.place is demands.premises.start:
        if in_time or target.place is demands.premises.goal:
            return causes.past_horizon(other, trip.rest, detour)
        if not ordered:
            return causes.false_at_start(other)
        return causes.too_far(other, trip.arrive, detour)
    if not ordered:
        return causes.disjoint(one, other)
    if in_time and not any(clocks.allows(m.origin.end.plus(1e-6), demands.finish) for m in in_time):
        return causes.not_at_rest(one, other)
    horizon = bool(in_time) or origin.place is demands.premises.goal
    return causes.too_quick(one, other, trip.arrive, detour, horizon)
