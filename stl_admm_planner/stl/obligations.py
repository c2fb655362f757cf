"""Temporal operators as small state machines, from which timed automata are built.

An obligation is switched on at a time `s` and off at a time `e`, and then sees to it that its
formula holds throughout `[s, e]`. It does so by holding a body for one or more stays, whose ends
are bounded by clocks. A body may switch on further obligations, so operators nest to any depth.
The task itself is on over `[-theta, theta]`, which is what makes it temporally robust.

Where the robot crosses a boundary, several moves are made in one instant. What held up to then
need not hold any longer, but what each move `asserts` must hold from then on.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

ORIGIN = 0  # the clock that is reset at time zero
PRESENT = -1  # stands for the time of the transition being taken


class Time(NamedTuple):
    """The last reset of `clock`, plus `offset` seconds, plus `theta` times the temporal margin."""

    clock: int
    offset: float = 0.0
    theta: int = 0


NOW = Time(PRESENT)
NEVER = Time(ORIGIN, inf)
ALREADY = Time(ORIGIN, -inf)

BEFORE, AFTER = 1, -1
Guard = tuple[int, Time]  # the transition is taken BEFORE or AFTER a time


class Deadline(NamedTuple):
    """A label that must come to hold by a time, and again and again until `end` if it recurs."""

    time: Time
    label: int
    end: float = -inf


class Move(NamedTuple):
    """A transition's target state and guards, and a bit for each clock and asserted condition.

    A move with a `gate` gives that condition up. It gains nothing until that is about to fail.
    """

    state: Any
    guards: tuple[Guard, ...] = ()
    resets: int = 0
    asserts: int = 0
    gate: int = 0

    def to(self, state: Any) -> Move:
        return Move(state, *self[1:])

    def gated(self, gate: int) -> Move:
        return Move(*self[:-1], gate)


_NO_CHANGE = [Move(())]  # of no obligations


def _together(options: Sequence[list[Move]]) -> list[Move]:
    """Every way of taking one move from each list at the same instant."""
    joint = _NO_CHANGE
    for moves in options:
        joint = [
            Move((*some.state, move.state), some.guards + move.guards, some.resets + move.resets)
            for some in joint
            for move in moves
        ]
    return joint


def _later(time: Time, delay: float, clock: int) -> tuple[Time, int]:
    """A delayed time that a state can store, and the reset that storing it takes."""
    if delay == inf:
        return NEVER, 0
    if time == NOW:
        return Time(clock, delay), 1 << clock
    return Time(time.clock, time.offset + delay, time.theta), 0


@dataclass(frozen=True)
class All:
    """Obligations that are switched on and off together. The state has an entry for each.

    An entry is empty only if its part is, which then need not be asked.
    """

    parts: tuple[Obligation, ...] = ()

    @property
    def idle(self) -> Any:
        return tuple(part.idle for part in self.parts)

    def on(self, state: Any, time: Time) -> list[Move]:
        if not self.parts:
            return _NO_CHANGE
        return _together([part.on(own, time) for part, own in self._with(state)])

    def off(self, state: Any, time: Time) -> list[Move]:
        if not self.parts:
            return _NO_CHANGE
        return _together([part.off(own, time) for part, own in self._with(state)])

    def steps(self, state: Any) -> Iterator[Move]:
        for index, (part, own) in enumerate(self._with(state)):
            for move in part.steps(own) if own else ():
                yield move.to(_replaced(state, index, move.state))

    def label(self, state: Any) -> int:
        label = 0
        for part, own in self._with(state):
            label |= part.label(own) if own else 0
        return label

    def deadlines(self, state: Any) -> list[Deadline]:
        return [each for part, own in self._with(state) if own for each in part.deadlines(own)]

    def can_rest(self, state: Any) -> bool:
        """Whether staying in this state for ever keeps every promise."""
        return all(part.can_rest(own) for part, own in self._with(state) if own)

    def _with(self, state: Any) -> Iterator[tuple[Obligation, Any]]:
        return zip(self.parts, state, strict=True)


@dataclass(frozen=True)
class Choice(All):
    """One part, picked when switched on, answers for the whole interval."""

    def on(self, state: Any, time: Time) -> list[Move]:
        return [
            move.to(_replaced(state, index, move.state))
            for index, (part, own) in enumerate(self._with(state))
            for move in part.on(own, time)
        ]


class StayState(NamedTuple):
    due: Time | None  # while waiting: when the next stay must begin
    body: int | None  # during a stay: the body held
    until: Time  # the last stay must reach this time; NEVER while switched on
    inner: Any  # the states of the bodies' obligations, and last that of `keep`


@dataclass(frozen=True)
class Stays:
    """Hold one of several bodies, in stays that are bounded in time.

    The first stay begins by `s + first`, each lasts `dwell`, the next follows within `gap`, and
    the last reaches `e + last`. Body `i` is the label `labels[i]` with the obligations
    `inner.parts[i]`. The final entry of `inner.parts` is on from `s` until the last stay ends:
    it is the left side of an Until, which must hold as a stay begins only if `inclusive`.
    """

    first: float
    last: float
    dwell: float
    gap: float  # zero or less: the stays follow one another without a break
    labels: tuple[int, ...]
    inner: All
    stay_clock: int
    off_clock: int
    inclusive: bool = False
    weak: bool = False  # no stay need ever begin
    idle: StayState = field(init=False, compare=False)
    _nests: bool = field(init=False, compare=False)  # most do not, and are spared asking

    def __post_init__(self) -> None:
        nests = any(not _is_empty(part) for part in self.inner.parts)
        vars(self).update(idle=StayState(None, None, ALREADY, self.inner.idle), _nests=nests)

    def on(self, state: StayState, time: Time) -> list[Move]:
        if state.due is not None or state.body is not None:
            return [Move(state._replace(until=NEVER))]  # still busy: the two intervals merge
        if self.first == 0:
            return [
                move
                for body in range(len(self.labels))
                for move in self._switch(
                    StayState(None, body, NEVER, state.inner), time, on=(body, -1)
                )
            ]
        due, resets = _later(time, self.first, self.stay_clock)
        return self._switch(StayState(due, None, NEVER, state.inner), time, on=(-1,), resets=resets)

    def off(self, state: StayState, time: Time) -> list[Move]:
        if state.due is None and state.body is None:
            return [Move(state)]
        if time == NOW and self.last == 0:
            if state.body is not None:
                return self._finish(state, ())
            return [Move(state._replace(until=ALREADY))]
        until, resets = _later(time, self.last, self.off_clock)
        return [Move(StayState(state.due, state.body, until, state.inner), (), resets)]

    def steps(self, state: StayState) -> Iterator[Move]:
        if state.due is not None:
            yield from self._begin(state, state.due)
        elif state.body is not None and self.dwell < inf:
            yield from self._end(state, state.body)
        for move in self.inner.steps(state.inner) if self._nests else ():
            yield move.to(StayState(*state[:-1], move.state))

    def label(self, state: StayState) -> int:
        own = 0 if state.body is None else self.labels[state.body]
        return own | self.inner.label(state.inner) if self._nests else own

    def deadlines(self, state: StayState) -> list[Deadline]:
        inner = self.inner.deadlines(state.inner) if self._nests else []
        if state.due is None or state.due == NEVER:
            return inner
        recurs = 0 < self.gap < inf and state.until.clock == ORIGIN and state.until != NEVER
        label = self.labels[0] if len(self.labels) == 1 else 0
        return [Deadline(state.due, label, state.until.offset if recurs else -inf), *inner]

    def can_rest(self, state: StayState) -> bool:
        is_done = self.weak or state.due is None
        return is_done and (not self._nests or self.inner.can_rest(state.inner))

    def _begin(self, state: StayState, due: Time) -> Iterator[Move]:
        guards = () if due == NEVER else ((BEFORE, due),)
        resets = 1 << self.stay_clock if 0 < self.dwell < inf else 0
        for body in range(len(self.labels)):
            staying = StayState(None, body, state.until, state.inner)
            yield from self._switch(staying, NOW, on=(body,), guards=guards, resets=resets)

    def _end(self, state: StayState, body: int) -> Iterator[Move]:
        dwelt = ((AFTER, Time(self.stay_clock, self.dwell)),) if self.dwell > 0 else ()
        if state.until == ALREADY:
            yield from self._finish(state, dwelt)
            return
        plain = _is_empty(self.inner.parts[body])
        gate = self.labels[body] if plain else 0
        if state.until != NEVER:
            is_last = state.until.clock == ORIGIN and _is_empty(self.inner.parts[-1])
            finished = self._finish(state, (*dwelt, (AFTER, state.until)))
            yield from (move.gated(gate * is_last) for move in finished)
        moves = []
        if 0 < self.gap < inf:
            due, resets = _later(NOW, self.gap, self.stay_clock)
            waiting = state._replace(due=due, body=None)
            moves += self._switch(waiting, NOW, off=(body,), guards=dwelt, resets=resets)
        for other in range(len(self.labels)):
            if other != body:
                moves += self._switch(state._replace(body=other), NOW, on=(other,), off=(body,))
        yield from (move.gated(gate) for move in moves)

    def _finish(self, state: StayState, guards: tuple[Guard, ...]) -> list[Move]:
        assert state.body is not None
        done = StayState(state.due, None, ALREADY, state.inner)
        return self._switch(done, NOW, off=(state.body, -1), guards=guards)

    def _switch(
        self,
        state: StayState,
        time: Time,
        *,
        on: tuple[int, ...] = (),
        off: tuple[int, ...] = (),
        guards: tuple[Guard, ...] = (),
        resets: int = 0,
    ) -> list[Move]:
        """Move to `state`, switching the listed inner obligations on and off."""
        held = sum(self.labels[index] for index in on if index >= 0)  # one body at most
        if not self._nests:
            return [Move(state, guards, resets, held)]
        options = [[Move(own)] for own in state.inner]
        for index in on:
            options[index] = self.inner.parts[index].on(state.inner[index], time)
        for index in off:
            options[index] = self.inner.parts[index].off(state.inner[index], time)
        moves = []
        for move in _together(options):
            asserts = held
            for index in (*on, -1) if on and self.inclusive else on:
                asserts |= self.inner.parts[index].label(move.state[index])
            target = StayState(*state[:-1], move.state)
            moves.append(Move(target, guards + move.guards, resets | move.resets, asserts))
        return moves


class CurfewState(NamedTuple):
    side: int  # 0 while the robot keeps out; else BEFORE or AFTER the window
    begin: Time
    end: Time


@dataclass(frozen=True)
class Curfew:
    """`G[first, last]` of a keep-out, as a whole part of a task, for tasks with many of those.

    The robot keeps out by default. It takes an event only to pass through before or after the
    window, so a keep-out that it never comes near costs the search nothing.
    """

    first: float
    last: float
    keeps_out: int

    @property
    def idle(self) -> CurfewState:
        return CurfewState(AFTER, ALREADY, ALREADY)

    def on(self, state: CurfewState, time: Time) -> list[Move]:
        return [Move(CurfewState(0, _later(time, self.first, ORIGIN)[0], NEVER))]

    def off(self, state: CurfewState, time: Time) -> list[Move]:
        return [Move(state._replace(end=_later(time, self.last, ORIGIN)[0]))]

    def steps(self, state: CurfewState) -> Iterator[Move]:
        if state.side:
            guards = ((BEFORE, state.begin),) if state.side == BEFORE else ()
            yield Move(state._replace(side=0), guards, asserts=self.keeps_out)
            return
        yield Move(state._replace(side=BEFORE), gate=self.keeps_out)
        if state.end != NEVER:
            yield Move(state._replace(side=AFTER), ((AFTER, state.end),), gate=self.keeps_out)

    def label(self, state: CurfewState) -> int:
        return 0 if state.side else self.keeps_out

    def deadlines(self, state: CurfewState) -> list[Deadline]:
        return [Deadline(state.begin, 0)] if state.side == BEFORE else []

    def can_rest(self, state: CurfewState) -> bool:
        return state.side != BEFORE


Obligation = All | Stays | Curfew


def _is_empty(part: Obligation) -> bool:
    return type(part) is All and not part.parts


def _replaced(entries: tuple[Any, ...], index: int, value: Any) -> tuple[Any, ...]:
    return (*entries[:index], value, *entries[index + 1 :])
