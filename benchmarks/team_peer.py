"""Published team tasks, planned by us and then by the mixed-integer program."""

from collections.abc import Iterator
from statistics import median

from benchmarks import team_milp
from benchmarks.cases import ROOT, Scope
from benchmarks.figures import number, solved, spread, table
from benchmarks.measure import Row, clocked
from stl_admm_planner import Team, certify_team, load_team, plan_team

# The MILP's segments. swap-4 may not be passed on, so it is looked for in the data folder.
SEGMENTS = {"wall-1": 6, "wall-2": 6, "rover-2": 10, "swap-4": 4}
_SECONDS, _REPEATS = 45.0, 3


def against_team_milp(scope: Scope) -> Iterator[Row]:
    folders = [ROOT / "benchmarks" / "team_cases", *filter(None, [scope.data])]
    for name in scope.some([*SEGMENTS]):
        if files := [file for each in folders if (file := each / f"{name}.yaml").exists()]:
            team = load_team(files[0])
            ours = _planned(team)
            peer = team_milp.solve(team, SEGMENTS[name], _SECONDS / (5 if scope.quick else 1))
            yield {"name": name, "robots": len(team.robots), "ours": ours, "milp": peer}


def _planned(team: Team) -> Row:
    plan = plan_team(team)  # which also loads the kernels
    runs: list[Row] = [{} for _ in range(_REPEATS)]
    for run in runs:
        with clocked(run):
            plan = plan_team(team)
    row: Row = {key: median(run[key] for run in runs) for key in runs[0]}
    if plan.trajectories:
        if faults := certify_team(team, plan.trajectories).faults:
            raise AssertionError(f"a team's plan fails its certificate: {faults}")
        row["sum"] = sum(each.duration for each in plan.trajectories.values())
    return {**row, "status": plan.status, "walls": [run["wall"] for run in runs]}


def team_milp_table(rows: list[Row]) -> str:
    def line(row: Row) -> list[object]:
        ours, peer = row["ours"], row["milp"]
        verdict = "optimal" if peer.get("optimal") else "not proved"
        found = f"{number(peer['sum'])}, {verdict}" if solved([peer]) else peer["status"]
        return [
            row["name"], row["robots"], number(ours["sum"]) if solved([ours]) else ours["status"],
            spread(ours["walls"]), number(ours["cpu"]), found.replace("not_found", "no path"),
            peer["segments"], number(peer["wall"]), number(peer["cpu"]),
        ]  # fmt: skip

    header = "Task | Robots | Ours, s | Wall, s | CPU, s | MILP, s | Segments | Wall, s | CPU, s"
    return table(header, map(line, rows))
