"""A team's task, as a plain formula in which each predicate belongs to one robot, or is `near`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations
from math import comb, inf

from stl_admm_planner.errors import InputError
from stl_admm_planner.runtime.size_limits import MAX_TASK_LENGTH, MAX_TERMS, check_size
from stl_admm_planner.scenario import region_names
from stl_admm_planner.stl.intervals import amount
from stl_admm_planner.stl.normal_form import leaves
from stl_admm_planner.stl.parser import Parser
from stl_admm_planner.stl.size import check_tree
from stl_admm_planner.stl.syntax import And, Constant, Formula, Or, Region, Until
from stl_admm_planner.team import Team

KEYWORDS = ("any", "all", "atleast", "near")
_OF = "\0"  # between a robot's name and a predicate's, in which no user can write it


@dataclass(frozen=True)
class Near(Region):
    robots: tuple[str, str]
    distance: float


def parse_team_task(team: Team) -> Formula:
    check_size("task", len(team.task), MAX_TASK_LENGTH, "characters")
    task = _TeamParser(team).task()
    for leaf, _ in leaves(task):
        if not robots_of(leaf):
            first = next(iter(team.robots))
            ways = f"{first}({leaf.text}), any({leaf.text}) or all({leaf.text})"
            raise InputError("task", f"`{leaf.text}` needs a robot: write {ways}")
    return task


def robots_of(formula: Formula) -> list[str]:
    found: list[str] = []
    for leaf, _ in leaves(formula):
        found += leaf.robots if isinstance(leaf, Near) else leaf.name.split(_OF)[:-1]
    return list(dict.fromkeys(found))


def name_on(robot: str, name: str) -> str:
    return f"{robot}{_OF}{name}"


def on(robot: str, formula: Formula) -> Formula:
    """Give a robot the predicates that have none yet."""
    return _mapped(
        formula, lambda p: p if robots_of(p) else replace(p, name=name_on(robot, p.name))
    )


def alone(formula: Formula) -> Formula:
    """A formula of one robot, as that robot's own task would have it."""
    return _mapped(formula, lambda leaf: replace(leaf, name=leaf.name.rpartition(_OF)[2]))


def _mapped(formula: Formula, change: Callable[[Region], Region]) -> Formula:
    if isinstance(formula, Region | Constant):
        return change(formula) if isinstance(formula, Region) else formula
    if isinstance(formula, And | Or):
        return replace(formula, operands=tuple(_mapped(each, change) for each in formula.operands))
    if isinstance(formula, Until):
        return replace(
            formula, left=_mapped(formula.left, change), right=_mapped(formula.right, change)
        )
    return replace(formula, operand=_mapped(formula.operand, change))


class _TeamParser(Parser):
    def __init__(self, team: Team) -> None:
        robots = list(team.robots.values())
        common = set(region_names(robots[0])).intersection(*map(region_names, robots))
        super().__init__(team.task, common, robots[0].dimension)
        self._robots = list(team.robots)

    def unary(self) -> Formula:
        cursor = self.cursor
        begin, (word, symbol, _, is_word) = cursor.at, cursor.token()
        is_operator = symbol == "!" or set(symbol) <= {"F", "G"} or word == "abs"
        if not is_word or cursor.peek(1) != "(" or is_operator:
            return super().unary()
        if word not in (*self._robots, *KEYWORDS):
            raise self._unknown()
        cursor.at += 2
        found = self._near() if word == "near" else self._on_robots(word)
        self._pass(")")
        return replace(found, text=cursor.since(begin))

    def _on_robots(self, word: str) -> Formula:
        size = len(self._robots)
        least = {"any": 1.0, "all": float(size)}.get(word) or (
            self._number(",") if word == "atleast" else 0
        )
        if word == "atleast" and least not in range(1, size + 1):
            raise self.cursor.error(
                f"atleast counts from 1 to the team's {size} robots", self.cursor.at - 2
            )
        inner = self.nested(self.formula)
        check_tree(inner)
        if not least:
            return on(word, inner)
        terms = comb(size, int(least)) * int(least) * sum(1 for _ in leaves(inner))
        check_size("task", terms, MAX_TERMS, f"terms once `{word}` is written out")
        each = [replace(on(robot, inner), text=f"{robot}({inner.text})") for robot in self._robots]
        groups = [And(g) if len(g) > 1 else g[0] for g in combinations(each, int(least))]
        return Or(tuple(groups)) if len(groups) > 1 else groups[0]

    def _near(self) -> Formula:
        names = []
        for _ in range(2):
            if self.cursor.token().text not in self._robots:
                raise self._unknown()
            names.append(self.cursor.token().text)
            self.cursor.at += 1
            self._pass(",")
        distance = self._number()
        if names[0] == names[1] or not 1e-6 <= distance <= 1e9:
            raise self.cursor.error(
                "near takes two robots and a positive distance", self.cursor.at - 1
            )
        return Near(f"near {names[0]} {names[1]} {distance!r}", (names[0], names[1]), distance)

    def _number(self, then: str = "") -> float:
        try:
            value = amount(self.cursor.token().text, self.numbers)
        except ValueError:
            value = inf
        if not abs(value) < inf:
            raise self.cursor.expected("a number")
        self.cursor.at += 1
        self._pass(then)
        return value

    def _pass(self, symbol: str) -> None:
        if symbol and not self.cursor.take(symbol):
            raise self.cursor.expected(f"'{symbol}'")

    def _unknown(self) -> InputError:
        names = ", ".join(self._robots[:12]) + ", ..." * (len(self._robots) > 12)
        return self.cursor.error(
            f"unknown robot '{self.cursor.token().text}'; the robots are {names}"
        )
