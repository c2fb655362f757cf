"""Who gives way: a depth-first search over priorities (Ma et al., AAAI 2019).

Where two robots meet, one of them gets priority, and the other plans again round all above it.
Priorities cannot solve every corridor, so a failure proves nothing.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import combinations

import networkx as nx
import numpy as np

from stl_admm_planner.geometry.moving import Moving, polyline
from stl_admm_planner.geometry.shapes import Ellipsoid
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.result import Plan
from stl_admm_planner.runtime.pair import Pair
from stl_admm_planner.team import Team
from stl_admm_planner.teams.checks import time_too_near
from stl_admm_planner.teams.members import Member

_CHORD = 0.02  # share of the distance between two robots, by which a polyline may miss a flight
_CONFLICT_COST = 0.01  # share of a mean flight that each conflict which is left is taken to cost
_CROWD = 16  # robots, past which the search would plan each of them too many times
# Shares of the other's flight for which a robot with priority waits, so that it can get away.
_DELAYS = (0.0, 0.25, 1.0)
_DEAD_ENDS = 4  # for each robot, after which a search gives up


@dataclass(frozen=True, eq=False)
class _Node:
    above: "nx.DiGraph[str]"  # an edge leads to the robot that gives way
    plans: Mapping[str, Plan]


def flight_of(plan: Plan) -> Trajectory:
    assert plan.trajectory is not None
    return plan.trajectory


class Priorities:
    def __init__(
        self, team: Team, members: Mapping[str, Member], check: Callable[[], None], pair: Pair
    ) -> None:
        self._team, self._members, self._check = team, members, check
        self._pair = pair
        self._meet, self._obstacle = cache(self._time_of_meeting), cache(self._as_obstacle)
        self._replan = cache(self._plan_among)
        self.failure = ""

    def resolve(self, plans: Mapping[str, Plan], quickly: bool) -> Mapping[str, Plan] | None:
        """Plans in which no two robots meet, from ones that each robot made alone."""
        above: nx.DiGraph[str] = nx.empty_graph(list(plans), nx.DiGraph)
        plans = self._in_turn(plans) if len(plans) > _CROWD else plans
        stack, dead_ends = [_Node(above, plans)], 0
        while stack and dead_ends < _DEAD_ENDS * len(plans):
            node = stack.pop()
            if not (conflicts := self._conflicts(node)):
                return node.plans
            time, a, b = conflicts[0]
            for delay in _DELAYS:
                child = partial(self._child, node, quickly, delay)
                if any(children := self._pair.both(child, ((a, b), (b, a)))):
                    break
            stack += sorted(filter(None, children), key=self._promise, reverse=True)
            if not any(children):
                dead_ends += 1
                place = ", ".join(f"{x:.3g}" for x in flight_of(node.plans[a])(time))
                where = f"near ({place}) at {time:.3g} s"
                self.failure = f"Neither {a} nor {b} found a way to let the other pass, {where}."
        return None

    def _in_turn(self, alone: Mapping[str, Plan]) -> Mapping[str, Plan]:
        """Each robot gives way to those before it. One that cannot is left to the search."""
        plans: dict[str, Plan] = {}
        for name, plan in alone.items():
            before = tuple(plans.items())
            found = (
                self._replan(name, before, True, 0.0)
                if self._meets_any(name, plan, before)
                else plan
            )
            plans[name] = found if found.trajectory else plan
        return plans

    def _conflicts(self, node: _Node) -> list[tuple[float, str, str]]:
        self._check()
        times = (
            (self._meet(a, b, node.plans[a], node.plans[b]), a, b)
            for a, b in combinations(node.plans, 2)
        )
        return sorted((time, a, b) for time, a, b in times if time is not None)

    def _promise(self, node: _Node) -> float:
        durations = [flight_of(plan).duration for plan in node.plans.values()]
        cost = sum(durations) + (
            len(durations) * max(durations) if self._team.minimise == "last" else 0
        )
        return cost + _CONFLICT_COST * float(np.mean(durations)) * len(self._conflicts(node))

    def _child(
        self, node: _Node, quickly: bool, delay: float, pair: tuple[str, str]
    ) -> _Node | None:
        first, second = pair
        if nx.has_path(node.above, second, first):
            return None
        above, plans, order = node.above.copy(), dict(node.plans), list(node.plans)
        above.add_edge(first, second)
        waits = {first: delay * flight_of(plans[second]).duration}
        top = first if delay else second
        below = {top, *nx.descendants(above, top)}
        for name in filter(below.__contains__, nx.lexicographical_topological_sort(above)):
            higher = tuple(
                (n, plans[n]) for n in sorted(nx.ancestors(above, name), key=order.index)
            )
            if waits.get(name) or self._meets_any(name, plans[name], higher):
                plans[name] = self._replan(name, higher, quickly, waits.get(name, 0.0))
                if plans[name].trajectory is None or self._meets_any(name, plans[name], higher):
                    return None
        return _Node(above, plans)

    def _meets_any(self, name: str, plan: Plan, others: tuple[tuple[str, Plan], ...]) -> bool:
        return any(self._meet(name, other, plan, theirs) is not None for other, theirs in others)

    def _time_of_meeting(self, a: str, b: str, first: Plan, second: Plan) -> float | None:
        return time_too_near(self._team, a, b, flight_of(first), flight_of(second))

    def _plan_among(
        self, name: str, higher: tuple[tuple[str, Plan], ...], quickly: bool, wait: float
    ) -> Plan:
        member = self._members[name].delayed(wait) if wait else self._members[name]
        radius = self._team.robots[name].radius
        others = [
            self._obstacle(n, plan, radius)
            for n, plan in higher
            if radius + self._team.robots[n].radius
        ]
        return member.plan(others, quickly=quickly) if member else Plan(status="not_found")

    def _as_obstacle(self, name: str, plan: Plan, own: float) -> Moving:
        """A robot, as one of radius `own` must see it."""
        robot = self._team.robots[name]
        apart = own + robot.radius
        rows = polyline(flight_of(plan), _CHORD * apart)
        rows[:, 0] += robot.elapsed
        radii = apart * (np.array([1, 1, self._team.downwash][: robot.dimension]) + _CHORD) - own
        return Moving(_body(*radii.tolist()), rows)


@lru_cache(64)  # one object for each size, whose outline is then made once
def _body(*radii: float) -> Ellipsoid:
    return Ellipsoid([0.0] * len(radii), radii)
