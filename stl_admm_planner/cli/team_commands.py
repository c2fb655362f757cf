"""`plan`, `send` and `check` for a scenario file that has `robots`."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace

from stl_admm_planner.cli.console import NO_PLAN, PLANNED, say
from stl_admm_planner.cli.progress import progress_line
from stl_admm_planner.io.team_file import load_team_plan, save_team_plan
from stl_admm_planner.options import Options
from stl_admm_planner.team import Team, TeamPlan

_ROUNDING = 2e-4  # relative: the certificate's spatial figure is rounded down by up to half of it


def _plan_here(team: Team, options: Options) -> TeamPlan:
    from stl_admm_planner.api import plan_team

    with progress_line() as progress:
        return plan_team(team, options, progress=progress)


def plan(
    request: Namespace,
    team: Team,
    options: Options,
    solve: Callable[[Team, Options], TeamPlan] = _plan_here,
) -> int:
    if request.robustness:
        robots = {n: replace(r, robustness=request.robustness) for n, r in team.robots.items()}
        team = replace(team, robots=robots)
    outcome = solve(team, options)
    if request.output:
        save_team_plan(outcome, request.output)
    if request.plot:
        from stl_admm_planner.viz.plot import save_plot

        save_plot(team, outcome, request.plot)
    if not outcome.trajectories:
        say(f"{outcome.status}: {outcome.message}")
        return NO_PLAN
    last = max(each.duration for each in outcome.trajectories.values())
    say(
        f"success: a certified plan for {len(team.robots)} robots, of {last:.4g} s, made in "
        f"{outcome.timing['total']:.3f} s; spatial robustness {outcome.spatial_robustness:.4g} m, "
        f"temporal robustness {outcome.temporal_robustness:.4g} s"
    )
    return PLANNED


def check(team: Team, file: str) -> int:
    from stl_admm_planner.teams.checks import certify_team

    claimed = load_team_plan(file)
    if not claimed.trajectories:
        say(f"not certified: the file holds no plan, and its status is {claimed.status}")
        return NO_PLAN
    found = certify_team(team, claimed.trajectories, claimed.recoveries)
    claims = {
        "spatial": (claimed.spatial_robustness, found.spatial),
        "temporal": (claimed.temporal_robustness, found.temporal),
    }
    faults = found.faults or [
        f"{kind} robustness is {actual:.7g}, but the file claims {claim:.7g}"
        for kind, (claim, actual) in claims.items()
        if claim > actual * (1 + _ROUNDING) + 1e-6
    ]
    for fault in faults:
        say(f"not certified: {fault}")
    if not faults:
        say(f"certified: spatial robustness {found.spatial:.4g} m, temporal {found.temporal:.4g} s")
    return NO_PLAN if faults else PLANNED
