"""What the route search assumes of the robot, and which assumptions to try when.

The search only estimates travel times, on cells cut at one margin. If it finds no route it was too
cautious, and if its route cannot be flown it was too bold. Both are rare, so the likely
assumptions come first, and then others in the order of how far they stray from those.
"""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

from stl_admm_planner.geometry.sets import CLEAR

# Slowness against the speed limit, and the share of a full stop that each event costs.
_PACES = (
    (1.0, 0.6),  # likely
    (0.9, 0.2),  # bold: the roadmap's corners lengthen a way, and many events need no slowing down
    (1.3, 1.0),  # careful: tight turns, and a stop at each event
    (0.65, 0.0),  # faster than any flight, so that a route which only just fits is not missed
    (1.8, 1.5),  # for a robot that jerk holds back
)
_SPRINTS = (
    (0.3, 0.0),
    (0.1, 0.0),
    (0.02, 0.0),
)  # with no speed limit, the unit of speed is a guess
_CLEARANCES = (1.0, 0.1, 0.001)  # shares of the usual margin, for gaps that it would close
_MOST_DETAIL = 5


class Assumption(NamedTuple):
    clearance: float
    slowness: float
    ramp: float
    detail: int = 1  # scales the roadmap's number of nodes
    brake: bool = False  # the route first follows the line along which the robot can stop
    least: float = CLEAR  # metres that the past and the given ends must keep

    def is_no_bolder_than(self, other: "Assumption") -> bool:
        return all(own >= theirs for own, theirs in zip(self[:3], other[:3], strict=True))


@cache
def assumptions(has_speed_limit: bool, may_brake: bool) -> Sequence[Assumption]:
    paces = _PACES if has_speed_limit else _PACES + _SPRINTS
    ranks = sorted(product(range(len(_CLEARANCES)), range(len(paces))), key=sum)
    return [
        Assumption(_CLEARANCES[c], *paces[p], min(1 + 2 * (c + p), _MOST_DETAIL), brake)
        for c, p in ranks
        for brake in (False, True)[: 1 + may_brake]
    ]


def boldest(among: Sequence[Assumption]) -> Assumption:
    """If this gives no route, none of them does."""
    return min(among, key=lambda each: (each.slowness, each.clearance, each.brake))
