"""Stays that walls, keep-outs and locked doors put out of reach."""

from math import inf

from stl_admm_planner.diagnosis import causes
from stl_admm_planner.diagnosis.clocks import HANDOVER, INSTANT
from stl_admm_planner.diagnosis.demands import Clash, Demands, Stay
from stl_admm_planner.diagnosis.passages import Passages


def always_closed(demands: Demands) -> frozenset[str]:
    """The regions that the robot must keep out of for as long as it moves."""
    return _names([d for d in _doors(demands) if demands.clocks.forces(demands.finish, d.end)])


def check_reach(demands: Demands, passages: Passages) -> None:
    """Raise Clash for a stay that cannot be reached, and put the others after their doors."""
    start, clocks = demands.premises.start, demands.clocks
    if not len(passages.cells_of(start)):
        return
    for stay in demands.stays:
        if not len(passages.cells_of(stay.place)):
            raise Clash(passages.why_no_cell(stay.place.words))
    for closed in (frozenset[str](), forever := always_closed(demands)):
        for stay in _beyond(demands, passages, closed):
            raise Clash(causes.walled_off(stay.place.words, closed, ()))
    _unlock(demands, passages, forever)
    for door in _doors(demands):
        for stay in _beyond(demands, passages, forever | door.place.avoids):
            if not clocks.require(door.end.plus(HANDOVER + INSTANT), stay.begin):
                names = causes.listed(sorted(door.place.avoids))
                raise Clash(causes.shut_until_late(stay.place.words, names))


def _unlock(demands: Demands, passages: Passages, forever: frozenset[str]) -> None:
    """Open each door once all that must come before it is in reach, until none is left to open."""
    locked, forces = _doors(demands), demands.clocks.forces
    while beyond := _beyond(demands, passages, _names(locked)):
        still = [
            door
            for door in locked
            if door.end.offset == inf
            or any(forces(stay.begin, door.end.plus(HANDOVER)) for stay in beyond)
        ]
        if len(still) == len(locked):
            raise Clash(causes.walled_off(beyond[0].place.words, forever, _names(locked) - forever))
        locked = still


def _doors(demands: Demands) -> list[Stay]:
    """The stays that keep the robot out of some region from the start on."""
    now = demands.stays[0].begin
    return [s for s in demands.stays if s.place.avoids and demands.clocks.forces(s.begin, now)]


def _names(doors: list[Stay]) -> frozenset[str]:
    return frozenset(name for door in doors for name in door.place.avoids)


def _beyond(demands: Demands, passages: Passages, closed: frozenset[str]) -> list[Stay]:
    start = demands.premises.start
    return [stay for stay in demands.stays if not passages.connects(start, stay.place, closed)]
