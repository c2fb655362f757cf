"""Plans a team: share out the task, book the meetings, settle who gives way, and certify."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import islice, tee
from math import inf

from stl_admm_planner.planning.budget import Stopped
from stl_admm_planner.result import Plan
from stl_admm_planner.runtime.pair import Pair
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.appointments import Appointment, in_order
from stl_admm_planner.stl.syntax import Always, And, Eventually, Formula, parts_of
from stl_admm_planner.team import Team, TeamPlan
from stl_admm_planner.teams.checks import still_owed, team_verdict
from stl_admm_planner.teams.duties import HOPELESS, Way, choices_in, shares
from stl_admm_planner.teams.guessing import Guess
from stl_admm_planner.teams.language import alone, robots_of
from stl_admm_planner.teams.meetings import SLACKS, Diary, own_conditions
from stl_admm_planner.teams.members import Desk, Member, Wreck
from stl_admm_planner.teams.priorities import Priorities, flight_of

_SHARES = 4  # ways to share out the task that are tried
_FEW_CHOICES = 12  # up to which every share that is weighed is planned


class TeamPlanning:
    def __init__(self, team: Team, task: Formula, own: Mapping[str, Formula], desk: Desk) -> None:
        self._team, self._task, self._own, self._desk = team, task, own, desk
        self._pair = Pair()
        self._plain = {n: replace(robot, robustness="none") for n, robot in team.robots.items()}
        self._member, self._alone = cache(self._member_for), dict[Member, Plan]()

    def plan(self) -> TeamPlan:
        """Robustness is sought once there is a plan, which is what a time limit then returns."""
        budget, best = self._desk.budget, None
        try:
            best, members = self._first_plan()
            if members and any(each.robustness != "none" for each in self._team.robots.values()):
                return self._more_robust(best, members)
            return best
        except Stopped as stop:
            budget.best = None  # it is one robot's
            ended = budget.outcome(stop)
            if best is None or ended.status == "cancelled":
                return TeamPlan(status=ended.status, message=ended.message)
            return best
        finally:
            self._pair.shutdown()

    def _first_plan(self) -> tuple[TeamPlan, Mapping[str, Member]]:
        choices = choices_in(still_owed(self._team, self._task))
        is_forced = all(len(ways) == 1 for ways in choices) and _is_exact(self._task)
        failure, crews = "", self._crews(choices)
        for quickly, each in zip((True, False), tee(crews), strict=True):
            for members in each:
                found = members if isinstance(members, TeamPlan) else self._flown(members, quickly)
                if found.status == "success" and not isinstance(members, TeamPlan):
                    return found, members
                if found.status == "infeasible" and is_forced:
                    return found, {}
                failure = self._desk.budget.findings = found.message
        shared = "" if is_forced else " That is with the duties shared out as seemed best."
        return TeamPlan(status="not_found", message=failure + shared), {}

    def _crews(self, choices: Sequence[list[Way]]) -> Iterator[Mapping[str, Member] | TeamPlan]:
        """Each robot with its duties, for ever looser meetings, and then for other shares."""
        solve = partial(self._desk.solve, quickly=True)
        for way in islice(self._shares(choices), _SHARES):
            meetings = [each for each in way if isinstance(each, Appointment)]
            own = {n: self._member(n, r, self._duties(n, way)) for n, r in self._plain.items()}
            robots = {name: member.scenario for name, member in own.items()}
            tasks = {name: member.task for name, member in own.items()}
            for attempt in range(len(SLACKS) if meetings else 1):
                diary = Diary(robots, tasks, solve, attempt)
                if missed := diary.first_missed(meetings):
                    message = f"No place and time was found for {missed.text}."
                    yield TeamPlan(status="not_found", message=message)
                    continue
                members = {}
                for name, robot in self._plain.items():
                    booked = diary.robots[name].regions
                    scenario = robot if booked is robot.regions else replace(robot, regions=booked)
                    duties = (*self._duties(name, way), *diary.duties[name])
                    members[name] = self._member(name, scenario, duties)
                yield members

    def _shares(self, choices: Sequence[list[Way]]) -> Iterator[Way]:
        if sum(len(ways) > 1 for ways in choices) > _FEW_CHOICES:
            guess = Guess(self._team)
            likely = next(shares(choices, lambda way: self._total(guess.times(way))))
            if self._price(likely) < HOPELESS:
                yield likely
        yield from shares(choices, self._price)

    def _flown(self, members: Mapping[str, Member], quickly: bool) -> TeamPlan:
        plans = dict(zip(members, self._plans_alone(members.values()), strict=True))
        for name, plan in plans.items():
            plans[name] = plan = plan if plan.trajectory or quickly else members[name].plan()
            if plan.trajectory is None:
                why = plan.message or "no plan was found."
                return TeamPlan(status=plan.status, message=f"{name}, even alone: {why}")
        priorities = Priorities(self._team, members, self._desk.budget.check, self._pair)
        if found := priorities.resolve(plans, quickly):
            return self._certified(found)
        return TeamPlan(status="not_found", message=priorities.failure)

    def _more_robust(self, first: TeamPlan, members: Mapping[str, Member]) -> TeamPlan:
        robots = self._team.robots
        found = self._flown({n: m.seeking(robots[n].robustness) for n, m in members.items()}, True)
        modes = {robot.robustness for robot in robots.values()} - {"none"}
        gains = [
            getattr(found, key) - getattr(first, key) for key in map("{}_robustness".format, modes)
        ]
        return found if found.status == "success" and min(gains) >= 0 else first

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
        own = (each for each in way if not isinstance(each, Appointment))
        return tuple(alone(each) for each in own if robots_of(each) in ([name], []))

    def _price(self, way: Way) -> float:
        """A meeting is priced as a visit by each of its robots, which must start fit to wait."""
        roots = [each for each in way if isinstance(each, Appointment)]
        booked, waits = in_order(roots), own_conditions([f for m in roots for f in m.before])
        meetings = [own_conditions(each.conditions) for each, _ in booked]
        members = []
        for name, robot in self._plain.items():
            visits = (Eventually(0.0, inf, And(tuple(m[name]))) for m in meetings if name in m)
            fit = (Always(robot.elapsed, robot.elapsed, each) for each in waits.get(name, ()))
            duties = *self._duties(name, way), *dict.fromkeys([*visits, *fit])
            members.append(self._member(name, robot, duties))
        flights = (plan.trajectory for plan in self._plans_alone(members))
        return self._total([HOPELESS if flight is None else flight.duration for flight in flights])

    def _total(self, times: Sequence[float]) -> float:
        return sum(times) + (100 * len(times) * max(times) if self._team.minimise == "last" else 0)

    def _member_for(self, name: str, scenario: Scenario, duties: tuple[Formula, ...]) -> Member:
        task = And((*parts_of(self._own[name]), *duties))
        if name in self._team.failed:
            return Wreck(scenario, task, 0.0, self._desk)
        return Member(scenario, task, self._team.start_times.get(name, 0.0), self._desk)

    def _plans_alone(self, members: Collection[Member]) -> list[Plan]:
        new = [each for each in members if each not in self._alone]
        found = self._pair.both(lambda member: member.plan(quickly=True), new)
        self._alone.update(zip(new, found, strict=True))
        return [self._alone[each] for each in members]


def _is_exact(task: Formula) -> bool:
    """Whether its parts each speak of one robot, so that a robot's duties leave out no way."""
    return all(len(robots_of(part)) <= 1 for part in parts_of(task))
