"""One Markdown table for each part."""

from collections.abc import Callable, Iterator

from benchmarks import paper, teams
from benchmarks.ablation import FULL, VARIANTS, net_loss
from benchmarks.continuing import continuing_table
from benchmarks.figures import (
    NONE,
    column,
    grouped,
    middle,
    number,
    ratio,
    share,
    solved,
    spread,
    table,
)
from benchmarks.measure import Row
from benchmarks.mixed import mixed_table
from benchmarks.real_size import real_size_table
from benchmarks.team_peer import team_milp_table
from benchmarks.tours import tours_table

_MS = 1e3
_PHASES = ("map", "search", "admm", "polish", "certify")
_SOLVERS = {"ours": "Ours", "smooth": "GCS, degree 5", "linear": "GCS, degree 1"}


def gcs(rows: list[Row]) -> str:
    def lines() -> Iterator[list[object]]:
        for size, mazes in grouped(rows, "size").items():
            for key, label in _SOLVERS.items():
                runs = column(mazes, key)
                yield [
                    size, label, share(runs), spread(column(runs, "wall")), middle(runs, "cpu"),
                    middle(runs, "memory"), middle(runs, "duration"), *slower(mazes, key),
                ]  # fmt: skip
        for key in ("smooth", "linear"):
            yield ["All", _SOLVERS[key], share(column(rows, key)), *[""] * 4, *slower(rows, key)]

    def slower(mazes: list[Row], key: str) -> list[str]:
        ratios = (ratio(mazes, key, "ours", clock) for clock in ("wall", "cpu"))
        return ["" if key == "ours" else number(each) for each in ratios]

    header = "Maze | Solver | Solved | Wall, s | CPU, s | MB | Flight, s | Wall ratio | CPU ratio"
    return table(header, lines())


def milp(rows: list[Row]) -> str:
    def line(row: Row) -> list[object]:
        ours, peer = row["ours"], row["milp"]
        verdict = "optimal" if peer.get("optimal") else "not proved"
        found = f"{number(peer['value'])}, {verdict}" if solved([peer]) else peer["status"]
        return [
            row["name"], row["mode"], number(ours.get(row["mode"])), number(ours["wall"]),
            found.replace("not_found", "no path"), peer["segments"],
            *(number(peer[key]) for key in ("wall", "cpu", "memory")),
        ]  # fmt: skip

    header = "Task | Robustness | Ours | Wall, s | MILP | Segments | Wall, s | CPU, s | MB"
    return table(header, map(line, rows))


def examples(rows: list[Row]) -> str:
    header = (
        "Task | Mode | Wall, ms | CPU, ms | Map / search / ADMM / polish / certify, ms | MB"
        " | Flight, s | Spatial, m | Temporal, s"
    )
    quality = ("memory", "duration", "spatial", "temporal")
    lines = (
        [row["name"], row["mode"], *_times(row), _phases(row), *_cells(row, *quality)]
        for row in rows
    )
    return table(header, lines)


def beside_the_paper(rows: list[Row]) -> str:
    def lines() -> Iterator[list[str]]:
        for name, runs in grouped(rows, "name").items():
            if name in paper.REPORTED:
                _, spatial, temporal = [*runs, {}, {}][:3]
                slowest = max(column(runs, "wall"))
                ours = (slowest, temporal.get("temporal"), spatial.get("spatial"))
                figures = [ours, *paper.REPORTED[name]]
                yield [name, *(" / ".join(map(number, f)) if f else NONE for f in figures)]

    return table(" | ".join(["Task", "Ours", *(f"Paper's {m}" for m in paper.METHODS)]), lines())


def mazes(rows: list[Row]) -> str:
    lines = (
        [
            size, middle(runs, "regions"), middle(runs, "segments"), share(runs),
            spread(column(runs, "wall"), _MS), middle(runs, "cpu", _MS),
            spread(column(runs, "memory")), middle(runs, "duration"),
        ]
        for size, runs in grouped(rows, "size").items()
    )  # fmt: skip
    return table("Maze | Regions | Segments | Solved | Wall, ms | CPU, ms | MB | Flight, s", lines)


def segments(rows: list[Row]) -> str:
    lines = (
        [row.get("segments", NONE), *_times(row), *_cells(row, "memory", "duration")]
        for row in rows
    )
    return table("Segments | Wall, ms | CPU, ms | MB | Flight, s", lines)


def orders(rows: list[Row]) -> str:
    lines = (
        [
            group, share(runs), spread(column(runs, "wall")), middle(runs, "cpu"),
            spread(column(runs, "memory")), middle(runs, "duration"),
        ]
        for group, runs in grouped(rows, "group").items()
    )  # fmt: skip
    return table("Task | Solved | Wall, s | CPU, s | MB | Flight, s", lines)


def missions(rows: list[Row]) -> str:
    def line(group: str, runs: list[Row]) -> list[str]:
        others = [f"{len(v)} {k}" for k, v in grouped(runs, "status").items() if k != "success"]
        good = solved(runs)
        times = [spread(column(good, "wall"), _MS), middle(good, "cpu", _MS)]
        return [group, share(runs), ", ".join(others).replace("_", " ") or NONE, *times]

    lines = (line(*item) for item in grouped(rows, "group").items())
    return table("Set | Solved | The rest | Wall, ms | CPU, ms", lines)


def bounds(rows: list[Row]) -> str:
    lines = ([row["name"], *_cells(row, "temporal", "bound", "twice")] for row in rows)
    return table("Task | Ours, s | Upper bound, s | Touring twice, s", lines)


def maps(rows: list[Row]) -> str:
    lines = (
        [
            row["name"], *_cells(row["first"], "map", "wall", "cpu"), *_times(row), _phases(row),
            *_cells(row, "memory", "duration"),
        ]
        for row in rows
    )  # fmt: skip
    header = (
        "Map | Cover, s | First plan, s | CPU, s | Once covered, ms | CPU, ms"
        " | Map / search / ADMM / polish / certify, ms | MB | Flight, s"
    )
    return table(header, lines)


def ablation(rows: list[Row]) -> str:
    def lines() -> Iterator[list[str]]:
        for group, cases in grouped(rows, "group").items():
            mode = cases[0][FULL]["mode"]
            for variant in VARIANTS:
                runs = column(cases, variant)
                keys = ("cost", mode, "cpu")
                ratios = (None if k == "none" else ratio(cases, variant, FULL, k) for k in keys)
                yield [
                    group if variant == VARIANTS[0] else "", variant, share(runs),
                    str(sum(column(runs, "at_once"))),
                    spread(column(solved(runs), "wall"), _MS),
                    *(NONE if each is None else f"{each:.3f}" for each in ratios),
                    number(_MS * net_loss(cases, variant)) if mode == "none" else NONE,
                ]  # fmt: skip

    header = (
        "Set | Variant | Solved | At first attempt | Wall, ms | Cost | Robustness | CPU"
        " | Net loss, ms"
    )
    return table(header, lines())


def overrun(rows: list[Row]) -> str:
    lines = (
        [row["name"], row["status"], number(row["wall"]), number(_MS * row["gap"])] for row in rows
    )
    return table("Input | Status | Wall, s | Longest gap, ms", lines)


def startup(rows: list[Row]) -> str:
    lines = (
        [group, spread(column(runs, "wall")), middle(runs, "cpu"), middle(runs, "memory")]
        for group, runs in grouped(rows, "group").items()
    )
    return table("`stl-admm plan` on stlcg | Wall, s | CPU, s | MB", lines)


def _times(row: Row) -> list[str]:
    failure = "" if solved([row]) else f", {row['status']}"
    return [spread(row["walls"], _MS) + failure, number(_MS * row["cpu"])]


def _phases(row: Row) -> str:
    return " / ".join(f"{_MS * row.get(phase, 0.0):.0f}" for phase in _PHASES)


def _cells(row: Row, *keys: str) -> list[str]:
    return [number(row.get(key)) for key in keys]


# Each table's name, the part that it reads, and its maker.
TABLES: dict[str, tuple[str, Callable[[list[Row]], str]]] = {
    make.__name__: (make.__name__, make)
    for make in (
        gcs,
        milp,
        examples,
        maps,
        mazes,
        segments,
        orders,
        missions,
        bounds,
        ablation,
        overrun,
        startup,
    )
} | {
    "paper": ("examples", beside_the_paper),
    "size": ("size", real_size_table),
    "tours": ("tours", tours_table),
    "team_milp": ("team_milp", team_milp_table),
    "ten_robots": ("ten_robots", teams.ten_robots_table),
    "random_teams": ("random_teams", teams.random_teams_table),
    "team_sizes": ("team_sizes", teams.team_sizes_table),
    "continuing": ("continuing", continuing_table),
    "mixed": ("mixed", mixed_table),
}
