"""Plans a team: share out the task, book the meetings, settle who gives way, and certify."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from math import inf

from stl_admm_planner.result import Plan
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.syntax import And, Eventually, Formula, parts_of
from stl_admm_planner.team import Team, TeamPlan
from stl_admm_planner.teams.checks import team_verdict
from stl_admm_planner.teams.duties import Meeting, Way, choices_in, share_out
from stl_admm_planner.teams.language import alone, robots_of
from stl_admm_planner.teams.meetings import Diary, own_conditions
from stl_admm_planner.teams.members import Desk, Member, Wreck
from stl_admm_planner.teams.priorities import Priorities, flight_of

_SLACKS = (1.1, 1.5, 2.2, 3.5)  # for the flights to meetings; each is tried if the last fails
_HOPELESS = 1e15  # the price of a robot's duties if no plan is found for them


class TeamPlanning:
    def __init__(self, team: Team, task: Formula, own: Mapping[str, Formula], desk: Desk) -> None:
        self._team, self._task, self._own, self._desk = team, task, own, desk
        self._member, self._alone = cache(self._member_for), cache(self._plan_alone)

    def plan(self) -> TeamPlan:
        choices = choices_in(self._task)
        way = share_out(choices, self._price)
        meetings = sorted(
            (each for each in way if isinstance(each, Meeting)), key=lambda m: m.latest
        )
        robots = {
            name: self._member(name, robot, ()).scenario
            for name, robot in self._team.robots.items()
        }
        is_forced = (
            not meetings and all(len(ways) == 1 for ways in choices) and _is_exact(self._task)
        )
        failure = ""
        for slack in _SLACKS if meetings else _SLACKS[:1]:
            diary = Diary(robots, self._desk.solve, slack)
            if missed := next((each for each in meetings if not diary.book(each)), None):
                return TeamPlan(
                    status="not_found", message=f"No place and time was found for {missed.text}."
                )
            members, plans = {}, {}
            for name, robot in self._team.robots.items():
                booked = diary.robots[name].regions
                scenario = robot if booked is robot.regions else replace(robot, regions=booked)
                members[name] = self._member(
                    name, scenario, (*self._duties(name, way), *diary.duties[name])
                )
                plans[name] = self._alone(members[name])
                if plans[name].trajectory is None:
                    plans[name] = members[name].plan()
                if plans[name].trajectory is None:
                    failure = f"{name}, even alone: {plans[name].message}"
                    if is_forced:
                        return TeamPlan(status=plans[name].status, message=failure)
                    break
            else:
                priorities = Priorities(self._team, members, self._desk.budget.check)
                if found := priorities.resolve(plans, True) or priorities.resolve(plans, False):
                    return self._certified(found)
                failure = priorities.failure
            self._desk.budget.findings = failure
        shared = "" if is_forced else " That is with the duties shared out as seemed best."
        return TeamPlan(status="not_found", message=failure + shared)

    def _certified(self, plans: Mapping[str, Plan]) -> TeamPlan:
        self._desk.budget.enter("certify")
        flights = {name: flight_of(plan) for name, plan in plans.items()}
        recoveries = {name: plan.recovery for name, plan in plans.items() if plan.recovery}
        found = team_verdict(self._team, self._task, self._own, flights, recoveries)
        if found.faults:
            return TeamPlan(
                status="not_found", message=f"Not certified: {'; '.join(found.faults)}."
            )
        return TeamPlan(
            status="success", trajectories=flights, recoveries=recoveries,
            spatial_robustness=found.spatial, temporal_robustness=found.temporal,
        )  # fmt: skip

    def _duties(self, name: str, way: Way) -> tuple[Formula, ...]:
        """Its own. A duty that names no robot is every robot's."""
        own = (each for each in way if not isinstance(each, Meeting))
        return tuple(alone(each) for each in own if robots_of(each) in ([name], []))

    def _price(self, way: Way) -> float:
        """A meeting is priced as a visit by each of its robots."""
        times = []
        meetings = [own_conditions(each.together) for each in way if isinstance(each, Meeting)]
        for name, robot in self._team.robots.items():
            visits = (Eventually(0.0, inf, And(tuple(m[name]))) for m in meetings if name in m)
            flight = self._alone(
                self._member(name, robot, (*self._duties(name, way), *visits))
            ).trajectory
            times.append(_HOPELESS if flight is None else flight.duration)
        return sum(times) + (100 * len(times) * max(times) if self._team.minimise == "last" else 0)

    def _member_for(self, name: str, scenario: Scenario, duties: tuple[Formula, ...]) -> Member:
        task = And((*parts_of(self._own[name]), *duties))
        if name in self._team.failed:
            return Wreck(scenario, task, 0.0, self._desk)
        return Member(scenario, task, self._team.start_times.get(name, 0.0), self._desk)

    def _plan_alone(self, member: Member) -> Plan:
        return member.plan(quickly=True)


def _is_exact(task: Formula) -> bool:
    """Whether its parts each speak of one robot, so that a robot's duties leave out no way."""
    return all(len(robots_of(part)) <= 1 for part in parts_of(task))
