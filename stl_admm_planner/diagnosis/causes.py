"""The words for each way in which a proof can end."""

from collections.abc import Collection, Sequence
from math import floor, log10
from typing import NamedTuple

_MOST_SHOWN = 3


class Cause(NamedTuple):
    words: str
    remedy: str


NO_ORDER = Cause("no order of the visits fits their windows", "Widen a window.")


def empty(place: str) -> Cause:
    return Cause(f"{place} holds nowhere", "Make its regions overlap, or change the condition.")


def outside(place: str) -> Cause:
    return Cause(f"{place} is outside the free space", f"Move {place} into the free space.")


def off_the_map(place: str, name: str) -> Cause:
    words = f"{place} lies beyond the bounds of {name}"
    return Cause(words, "Give a `workspace` that holds it, if that space is free.")


def too_tight(place: str, radius: float) -> Cause:
    words = f"no free point of {place} is {radius:g} m from every wall"
    return Cause(words, f"Lower `radius`, or let {place} reach farther from the walls.")


def uncovered(place: str) -> Cause:
    return Cause(f"no region of the cover reaches {place}", "")


def false_at_start(place: str) -> Cause:
    return Cause(f"{place} is false at the start", "Open its window later, or start elsewhere.")


def settled(place: str) -> Cause:
    words = f"the track flown so far has already missed {place}"
    return Cause(words, "Drop this part, or begin a new mission.")


def walled_off(place: str, closed: Collection[str], locked: Collection[str]) -> Cause:
    if locked:
        doors = listed(sorted(locked))
        words = f"{place} lies behind {doors}, which cannot be opened from this side"
        return Cause(words, "Drop a door's rule, or give it a key on the start's side.")
    if closed:
        words = f"{place} is walled off by keeping out of {listed(sorted(closed))}"
        return Cause(words, "Shrink a keep-out, or limit the time for which it holds.")
    return Cause(f"{place} is walled off from the start", f"Open a way to {place}.")


def shut_until_late(place: str, door: str) -> Cause:
    words = f"{place} lies behind {door}, which stays closed for too long"
    return Cause(words, f"Open {door} sooner, or allow more time for {place}.")


def too_far(place: str, seconds: float, detour: bool) -> Cause:
    words = f"{place} is at least {_time(seconds)} away{_way(detour)} at these limits"
    return Cause(words, f"Allow more than {_time(seconds)} to reach it, or raise the limits.")


def past_horizon(place: str, seconds: float, detour: bool) -> Cause:
    words = (
        f"reaching {place}{_way(detour)} and stopping takes at least {_time(seconds)}, "
        "which the horizon does not leave"
    )
    return Cause(words, "Lengthen the horizon, or raise the limits.")


def disjoint(one: str, other: str) -> Cause:
    words = f"{one} and {other} don't overlap, but must hold at the same time"
    return Cause(words, "Move their windows apart, or make the regions overlap.")


def not_at_rest(one: str, other: str) -> Cause:
    words = f"{one} and {other} don't overlap, and the robot rests in one place once the plan ends"
    return Cause(words, "End their windows sooner, or let the plan last longer.")


def too_quick(one: str, other: str, seconds: float, detour: bool, horizon: bool) -> Cause:
    apart = f"{one} and {other} are at least {_time(seconds)} apart{_way(detour)}"
    if horizon:
        words = f"{apart}, which is more than the horizon leaves"
        return Cause(words, "Lengthen the horizon, or raise the limits.")
    words = f"{apart}, which is more than the time left between them"
    return Cause(words, "Allow more time, or raise the limits.")


def joined(causes: Sequence[Cause]) -> Cause:
    """One cause for a proof by cases."""
    distinct = list(dict.fromkeys(causes))
    if len(distinct) == 1:
        return distinct[0]
    shown = "; ".join(cause.words for cause in distinct[:_MOST_SHOWN])
    more = "; and so on" * (len(distinct) > _MOST_SHOWN)
    return Cause(f"no order or choice fits: {shown}{more}", distinct[0].remedy)


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _way(detour: bool) -> str:
    return " round the walls" * detour


def _time(seconds: float) -> str:
    """Three digits, rounded down but for the share that each bound gives up."""
    unit = 10.0 ** (floor(log10(max(seconds, 1e-9))) - 2)
    return f"{floor(seconds * 1.00002 / unit) * unit:g} s"
