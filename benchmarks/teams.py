"""Plans random teams among carts, and ever larger teams. Each plan is also checked by sampling.

python -m benchmarks.teams [SEEDS]
"""

import sys
import time
from itertools import combinations

import numpy as np

from stl_admm_planner import Options, Team, TeamPlan, plan_team
from stl_admm_planner.generators.traffic import crossing_team

SIZES = (5, 10, 20, 50)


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
            -cart.shape.depth(paths[name] - cart.offset(times)).max()
            for cart in robot.moving_obstacles
        ]
    return float(min(gaps))


def main(seeds: str = "500") -> None:
    planned = wrong = 0
    for seed in range(int(seeds)):
        plan = plan_team(team := crossing_team(seed, 1 + seed % 5), Options(time_limit=10))
        planned += plan.status == "success"
        wrong += plan.status == "success" and least_gap(team, plan) < -1e-6
    print(f"Of {seeds} teams of 1 to 5, {planned} were planned, and {wrong} of those wrongly.")
    print("| Robots | Status | CPU seconds |\n|---|---|---|")
    for count in SIZES:
        team, began = crossing_team(0, count, side=8), time.process_time()
        print(f"| {count} | {plan_team(team).status} | {time.process_time() - began:.1f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
