"""What was seen of each goal and of the node's process, and what is wrong with it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from statistics import median
from typing import NamedTuple

from action_msgs.msg import GoalStatus

from benchmarks.soak.missions import Mission
from stl_admm_planner.certificate import certify
from stl_admm_planner.geometry.worlds import GridMap
from stl_admm_planner.msg import PolynomialTrajectory
from stl_admm_planner.ros.geometry import trajectory_from_message
from stl_admm_planner.ros.results import Result
from stl_admm_planner.ros.team_results import TeamResult
from stl_admm_planner.team import Team
from stl_admm_planner.teams.checks import certify_team

TERMINAL = {GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_CANCELED, GoalStatus.STATUS_ABORTED}
_STATES = {Result.NONE: GoalStatus.STATUS_SUCCEEDED, Result.CANCELLED: GoalStatus.STATUS_CANCELED}
_GROWTH = 16.0  # megabytes that the allocator may keep
_COVER_THREADS = 2  # one that is paused, and one that is ending


@dataclass
class Entry:
    """One goal. Its number is its id, and the seconds of its plan's stamp."""

    number: int
    mission: Mission
    cancelled: bool
    accepted: bool = False
    orphaned: bool = False  # its client was killed before the result came
    overtaken: bool = False  # a goal that was sent along with it was accepted later
    node_maps: Sequence[GridMap] = ()  # those that the node may have had for it
    began: int = 0  # nanoseconds
    states: list[int] = field(default_factory=list)  # on the status topic, without repeats
    answers: list[tuple[int, Result]] = field(default_factory=list)
    plans: list[PolynomialTrajectory] = field(default_factory=list)
    samplings: Counter[str] = field(default_factory=Counter)  # on the two other topics
    parts: list[tuple[str, PolynomialTrajectory]] = field(
        default_factory=list
    )  # a team's, by robot

    @property
    def is_published(self) -> bool:
        team = self.mission.team
        return dict(self.parts).keys() == team.robots.keys() if team else bool(self.plans)

    @property
    def ended(self) -> bool:
        return bool(TERMINAL.intersection(self.states)) and (self.orphaned or bool(self.answers))

    @property
    def succeeded(self) -> bool:
        return GoalStatus.STATUS_SUCCEEDED in self.states


class Usage(NamedTuple):
    megabytes: float
    threads: float


def goal_faults(entry: Entry) -> Iterator[str]:
    if [state for state in entry.states if state in TERMINAL] != (entry.states[-1:] or [None]):
        yield f"did not end in exactly one terminal state: {entry.states}"
    if not entry.orphaned and len(entry.answers) != 1:
        yield f"got {len(entry.answers)} results"
    if entry.orphaned and not entry.succeeded:
        yield "got no plan once its client was killed"
    for status, result in entry.answers:
        yield from _answer_faults(entry, status, result)
    parts = Counter(robot for robot, _ in entry.parts)
    if max([len(entry.plans), *entry.samplings.values(), *parts.values()]) > entry.succeeded:
        yield "was published without success, or twice"
    if entry.mission.team is not None:
        for _, result in entry.answers:
            yield from _team_faults(entry, entry.mission.team, result)
        return
    for plan in entry.plans or [r.trajectory for _, r in entry.answers if not r.error_code]:
        if not _is_certified(entry, plan):
            yield "has a plan that fails the certificate"


def by_quarter(usage: Sequence[Usage]) -> list[Usage]:
    """The medians in each quarter of the run."""
    quarters = (usage[k * len(usage) // 4 : (k + 1) * len(usage) // 4] for k in range(4))
    return [Usage(*map(median, zip(*each, strict=True))) for each in quarters if each]


def usage_faults(quarters: Sequence[Usage]) -> Iterator[str]:
    """The first quarter fills caches and starts threads, so growth counts from the second."""
    if len(quarters) < 4:
        yield "too few goals ended to tell whether memory and threads stay flat"
        return
    if (growth := quarters[3].megabytes - quarters[1].megabytes) > _GROWTH:
        yield f"memory grew by {growth:.0f} MB"
    if (growth := quarters[3].threads - quarters[1].threads) > _COVER_THREADS:
        yield f"the node gained {growth:g} threads"


def _answer_faults(entry: Entry, status: int, result: Result) -> Iterator[str]:
    code = result.error_code
    excused = {Result.CANCELLED: entry.cancelled, Result.REPLACED: entry.overtaken}
    if code != entry.mission.code and not excused.get(code):
        yield f"got error code {code}, not {entry.mission.code}: {result.error_msg}"
    if not [status] == entry.states[-1:] == [_STATES.get(code, GoalStatus.STATUS_ABORTED)]:
        yield f"has error code {code} and status {status}, but the states {entry.states}"
    if entry.mission.team is not None:
        return
    if bool(result.trajectory.segments) != (code == Result.NONE):
        yield f"has error code {code} and {len(result.trajectory.segments)} segments"
    if bool(result.conflicts) != (code == Result.INFEASIBLE):
        yield f"has error code {code} and {len(result.conflicts)} conflicts"
    if any(plan != result.trajectory for plan in entry.plans):
        yield "has another plan on the topic than in its result"


def _is_certified(entry: Entry, plan: PolynomialTrajectory) -> bool:
    scenario, curve = entry.mission.scenario, trajectory_from_message(plan)
    worlds = [scenario.map] if scenario.map or scenario.workspace else entry.node_maps
    return any(not certify(replace(scenario, map=world), curve).faults for world in worlds)


def _team_faults(entry: Entry, team: Team, result: TeamResult) -> Iterator[str]:
    plans = {each.name: each.trajectory for each in result.robots}
    if bool(plans) != (result.error_code == Result.NONE):
        yield f"has error code {result.error_code} and plans for {len(plans)} robots"
    if any(plans.get(robot) != plan for robot, plan in entry.parts):
        yield "has another plan on a robot's topic than in its result"
    curves = {name: trajectory_from_message(plan) for name, plan in plans.items()}
    teams = (
        replace(team, robots={name: replace(r, map=world) for name, r in team.robots.items()})
        for world in ([None] if entry.mission.scenario.workspace else entry.node_maps)
    )
    if plans and all(certify_team(each, curves).faults for each in teams):
        yield "has a plan that fails the certificate"
