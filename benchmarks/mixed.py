"""Random missions that mix every shape, operator and mode, each against its witness."""

from collections.abc import Iterator

from benchmarks.cases import Scope
from benchmarks.figures import solved, table
from benchmarks.measure import Row, planned
from stl_admm_planner import Options, certify
from stl_admm_planner.generators.mixed import mixed_mission
from stl_admm_planner.stl.syntax import latest_time
from stl_admm_planner.validation import validate

_LIMIT, _QUICK = 5.0, 0.5  # seconds
_SHARE = 0.95  # of the witness's robustness
_KEPT = {"name", "mode", "status", "wall", "load", "duration", "spatial", "temporal"}


def mixed(scope: Scope) -> Iterator[Row]:
    for seed in scope.some(range(2000), 6):
        scenario, witness = mixed_mission(seed)
        row = planned(scenario, 1, Options(time_limit=_LIMIT))
        row = {key: row[key] for key in row.keys() & _KEPT}
        if (mode := scenario.robustness) != "none":
            row["witness"] = row["capped"] = getattr(certify(scenario, witness), mode)
        row["bounded"] = mode != "temporal" or scenario.horizon is not None
        if not row["bounded"] and "duration" in row:
            cap = max(row["duration"], latest_time(validate(scenario)))
            row["capped"] = min(row["witness"], cap)
        yield row


def mixed_table(rows: list[Row]) -> str:
    def line(measure: str, among: list[Row], met: list[Row]) -> list[str]:
        return [measure, f"{len(met)}/{len(among)}", f"{100 * len(met) / len(among):.2f}"]

    def within(seconds: float) -> list[Row]:
        return [row for row in solved(rows) if row["wall"] <= seconds]

    def as_robust(measure: str, among: list[Row], key: str = "witness") -> list[str]:
        met = [row for row in solved(among) if row[row["mode"]] >= _SHARE * row[key]]
        return line(measure, among, met)

    sought = [row for row in rows if "witness" in row]
    lines = [
        *(line(f"Planned within {each:g} s", rows, within(each)) for each in (_LIMIT, _QUICK)),
        as_robust("As robust as the witness, less 5%", sought),
        as_robust("The same, where an optimum exists", [row for row in sought if row["bounded"]]),
        as_robust("The same, with the witness held to the plan's cap", sought, "capped"),
    ]
    return table("Measure | Missions | Share, %", lines)
