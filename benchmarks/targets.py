"""The project's targets, each judged from the saved results."""

from collections.abc import Iterator
from statistics import median

from benchmarks.cases import FIVE
from benchmarks.figures import Results, column, exponent, grouped, number, ratio, solved, table
from benchmarks.measure import Row
from benchmarks.real_maps import SAVED

Line = tuple[str, str, str, str]  # the measure, its target, its figure and the verdict

_NEAR_LINEAR = 1.2
_TEMPORAL = {"puzzle": 7.13, "rover": 10.13, "either-or": 17.73}
_SECONDS = {"Whole process": 1.5, "First compilation": 60.0}


def targets(results: Results) -> str:
    return table("Measure | Target | Measured | Verdict", _lines(results))


def _lines(results: Results) -> Iterator[Line]:
    if rows := results.get("gcs"):
        wall, cpu = (ratio(rows, "smooth", "ours", clock) or 0.0 for clock in ("wall", "cpu"))
        figure = f"{number(wall)} times; {number(cpu)} by CPU time"
        yield "Mazes against degree-5 GCS", "350 times", figure, _verdict(min(wall, cpu) >= 350)
    five = [row for row in results.get("examples", []) if row["name"] in FIVE]
    for mode, rows in grouped(five, "mode").items():
        yield _slowest(f"Five benchmarks, {mode}", rows, 0.05 if mode == "none" else 0.2)
    for row in results.get("maps", []):
        if row["name"] == SAVED:
            first, fits = row["first"], bool(solved([row])) and row["memory"] <= 500
            figure, verdict = _timed(first["wall"], first["cpu"], 1.0, fits)
            figure += f"; {number(row['memory'])} MB"
            yield "SubT cave, from its saved cover", "1 s, 500 MB", figure, verdict
    for part, size in (("mazes", "regions"), ("segments", "segments")):
        if len(rows := solved(results.get(part, []))) > 1:
            yield _growth(rows, size)
    for group, rows in grouped(results.get("orders", []), "group").items():
        yield _slowest(group, rows, 5.0)
    for row in results.get("bounds", []):
        yield _temporal(row)
    for group, rows in grouped(results.get("startup", []), "group").items():
        wall, cpu = (median(column(rows, clock)) for clock in ("wall", "cpu"))
        yield group, f"{_SECONDS[group]:g} s", *_timed(wall, cpu, _SECONDS[group])
    for group, seconds in _SECONDS.items():
        if group not in column(results.get("startup", []), "group"):
            yield group, f"{seconds:g} s", "-", "**not measured**"


def _verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def _timed(wall: float, cpu: float, seconds: float, valid: bool = True) -> tuple[str, str]:
    """The figure and the verdict. On a busy machine, wall time alone says little."""
    figure = f"{number(wall)} s; {number(cpu)} s of CPU time"
    if valid and cpu <= seconds < wall:
        return figure, "**met in CPU time only**"
    return figure, _verdict(valid and wall <= seconds)


def _slowest(measure: str, rows: list[Row], seconds: float) -> Line:
    wall, cpu = (max(column(rows, clock)) for clock in ("wall", "cpu"))
    return (
        f"{measure}, the slowest",
        f"{seconds:g} s",
        *_timed(wall, cpu, seconds, solved(rows) == rows),
    )


def _growth(rows: list[Row], size: str) -> Line:
    # The idle process would hide any growth, so it is left out; under 1 MB is noise.
    rows = [{**row, "added": max(row["memory"] - row["idle"], 1.0)} for row in rows]
    time, memory = (exponent(rows, size, key) for key in ("cpu", "added"))
    factor = max(column(rows, size)) / min(column(rows, size))
    figure = f"time {time:.2f}, memory {memory:.2f}, over {factor:.0f} times the size"
    met = max(time, memory) <= _NEAR_LINEAR and factor >= 10
    return f"Growth in {size}", f"power {_NEAR_LINEAR}", figure, _verdict(met)


def _temporal(row: Row) -> Line:
    target, reached = _TEMPORAL[row["name"]], row.get("temporal", 0.0)
    measure, figure = f"Temporal robustness, {row['name']}", f"{number(reached)} s"
    if row["bound"] < target:
        return (
            measure,
            f"{target:g} s",
            f"{figure}; the bound is {row['bound']:.2f} s",
            "**out of reach**",
        )
    return measure, f"{target:g} s", figure, _verdict(reached >= target)
