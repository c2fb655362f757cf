"""Teams: published cases of ten robots, random ones, and ever larger ones in a warehouse."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product
from statistics import median

import numpy as np
from matplotlib.figure import Figure

from benchmarks.cases import SEEDS, Scope
from benchmarks.figures import (
    Results,
    column,
    grouped,
    middle,
    number,
    share,
    solved,
    spread,
    table,
)
from benchmarks.measure import Row, afresh, clocked
from benchmarks.random_teams import mixed_team
from stl_admm_planner import (
    Box,
    Limits,
    Options,
    Scenario,
    Team,
    TeamPlan,
    certify_team,
    load_team,
    plan_team,
)

_SIZES = (2, 5, 10, 20, 30, 40, 50, 60, 70)
_LIMIT = 10.0  # seconds
_PUBLISHED = re.compile(r"Published PBS\+ST-GCS: ([\d.]+) s, sum of durations ([\d.]+)")


def least_gap(team: Team, plan: TeamPlan) -> float:
    """Metres to spare between any two robots. A cart that holds a robot's centre gives under 0."""
    times = np.linspace(0, max(20.0, *(each.duration for each in plan.trajectories.values())), 4000)
    paths = {name: each(times) for name, each in plan.trajectories.items()}
    gaps = [np.inf]
    for a, b in combinations(paths, 2):
        apart = (paths[a] - paths[b]) / [1, 1, team.downwash][: paths[a].shape[1]]
        gaps.append(
            np.linalg.norm(apart, axis=1).min() - team.robots[a].radius - team.robots[b].radius
        )
    for name, robot in team.robots.items():
        gaps += [
            -cart.shape.depth(paths[name] - cart.offset(times + robot.elapsed)).max()
            for cart in robot.moving_obstacles
        ]
    return float(min(gaps))


def warehouse_team(count: int, seed: int) -> Team:
    """Half of the robots cross from each end of a hall of 35 by 20 m, between rows of racks."""
    rng = np.random.default_rng(seed)
    hall = Scenario(
        task="true",
        start=(),
        workspace=Box((0, 0), (35, 20)),
        obstacles=[
            Box((x, y), (x + 6, y + 1)) for x, y in product((6, 14.5, 23), np.arange(2.5, 20, 3.5))
        ],
        radius=0.25,
        limits=Limits(velocity=2, acceleration=3),
    )
    west = np.array(list(product((1, 2.5, 4), np.arange(1, 19.5, 1.5))))
    east = [35, 0] + west * [-1, 1]
    starts, goals = (
        [rng.permutation(docks).tolist() for docks in ends] for ends in ((west, east), (east, west))
    )
    return Team(
        robots={
            f"r{k}": replace(hall, start=starts[k % 2][k // 2], goal=goals[k % 2][k // 2])
            for k in range(count)
        }
    )


def team_planned(team: Team) -> Row:
    """A plan is `wrong` if it fails its certificate, or if samples find two things too near."""
    row: Row = {"robots": len(team.robots)}
    plan_team(warehouse_team(2, 0))  # loads the kernels
    with clocked(row):
        plan = plan_team(team, Options(time_limit=_LIMIT))
    row.update(status=plan.status, wall=plan.timing["total"])
    if plan.status == "success":
        faults = certify_team(team, plan.trajectories, plan.recoveries).faults
        row["wrong"] = bool(faults) or least_gap(team, plan) < -1e-6
        row["sum"] = sum(each.duration for each in plan.trajectories.values())
        row["sum"] -= sum(team.start_times.values())
    return row


def ten_robots(scope: Scope) -> Iterator[Row]:
    for file in scope.some(sorted(scope.data.glob("*-10-seed-*.yaml")) if scope.data else []):
        row = {**team_planned(load_team(file)), "name": file.name.partition("-")[0]}
        if found := _PUBLISHED.search(file.read_text()):
            row.update(their_wall=float(found[1]), their_sum=float(found[2]))
        yield row


def ten_robots_table(rows: list[Row]) -> str:
    def line(name: str, cases: list[Row]) -> list[str]:
        sums = [row["sum"] / row["their_sum"] for row in solved(cases) if "their_sum" in row]
        theirs = f"{len(column(cases, 'their_sum'))}/{len(cases)}", middle(cases, "their_wall")
        return [
            name,
            share(cases),
            spread(column(cases, "wall")),
            middle(cases, "cpu"),
            *theirs,
            spread(sums),
        ]

    header = "World | Solved | Wall, s | CPU, s | ST-GCS solved | ST-GCS, s | Sum, ours to theirs"
    return table(header, (line(*each) for each in grouped(rows, "name").items()))


def random_teams(scope: Scope) -> Iterator[Row]:
    for seed in scope.some(range(1000, 1500), 3):
        yield {**team_planned(mixed_team(seed)[0]), "seed": seed}


def random_teams_table(rows: list[Row]) -> str:
    def line(name: object, some: list[Row]) -> list[object]:
        walls = column(some, "wall")
        times = map(number, (median(walls), float(np.quantile(walls, 0.9))))
        return [name, share(some), sum(column(some, "wrong")), *times]

    groups = [*sorted(grouped(rows, "robots").items()), ("All", rows)]
    return table("Robots | Planned | Wrong | Median, s | 90%, s", (line(*each) for each in groups))


def team_sizes(scope: Scope) -> Iterator[Row]:
    for count in scope.some(_SIZES, 2):
        yield afresh(_crossings, count, scope.some(SEEDS))


def _crossings(count: int, seeds: list[int]) -> Row:
    runs = [team_planned(warehouse_team(count, seed)) for seed in seeds]
    return {"robots": count, "runs": runs, "load": median(column(runs, "load"))}


def team_sizes_table(rows: list[Row]) -> str:
    def line(row: Row) -> list[object]:
        runs = row["runs"]
        times = spread(column(runs, "wall")), middle(runs, "cpu")
        return [row["robots"], share(runs), *times, number(row["memory"])]

    return table("Robots | Planned | Wall, s | CPU, s | MB", map(line, rows))


def draw_sizes(figure: Figure, results: Results) -> None:
    (times, successes), rows = figure.subplots(1, 2), results["team_sizes"]
    sizes, walls = column(rows, "robots"), [column(row["runs"], "wall") for row in rows]
    times.plot(sizes, [*map(median, walls)], "o-")
    times.fill_between(sizes, [*map(min, walls)], [*map(max, walls)], alpha=0.15, lw=0)
    times.set(xlabel="Robots", ylabel="Planning time, s", ylim=(0, None))
    successes.plot(sizes, [100 * len(solved(r["runs"])) / len(r["runs"]) for r in rows], "o-")
    successes.set(xlabel="Robots", ylabel=f"Planned within {_LIMIT:g} s, %", ylim=(0, 105))
    for axes in (times, successes):
        axes.grid(alpha=0.3)
