"""The report's pictures."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from benchmarks.figures import Results, column, grouped, solved
from benchmarks.measure import Row
from benchmarks.teams import draw_sizes

_SOLVERS = {"smooth": "GCS, degree 5, C2", "linear": "GCS, degree 1", "ours": "Ours, certified"}
_COLOURS = {"smooth": "#e8890c", "linear": "#8d78b8", "ours": "#2a6fdb"}
_PHASES = {
    "map": "map",
    "search": "search",
    "admm": "ADMM",
    "polish": "polish",
    "certify": "certify",
}


def draw(results: Results, folder: Path) -> Iterator[Path]:
    """Write a picture for each set of parts that has been measured."""
    for name, parts, fill in (
        ("gcs", ["gcs"], _against_gcs),
        ("phases", ["examples"], _phases),
        ("growth", ["mazes", "segments"], _growth),
        ("teams", ["team_sizes"], draw_sizes),
    ):
        if all(part in results for part in parts):
            figure = Figure((10, 3.8), layout="constrained")
            fill(figure, results)
            path = folder / f"benchmark-{name}.png"
            figure.savefig(path, dpi=90)
            yield path


def _against_gcs(figure: Figure, results: Results) -> None:
    sizes = grouped(results["gcs"], "size")
    labels = {"cpu": "CPU time, s", "memory": "Peak memory, MB", "duration": "Flight, s"}
    for axes, (key, label) in zip(figure.subplots(1, 3), labels.items(), strict=True):
        for solver, name in _SOLVERS.items():
            runs = {size: solved(column(rows, solver)) for size, rows in sizes.items()}
            values = {size: column(rows, key) for size, rows in runs.items() if rows}
            medians, lows, highs = ([*map(pick, values.values())] for pick in (median, min, max))
            axes.plot([*values], medians, "o-", color=_COLOURS[solver], label=name)
            axes.fill_between([*values], lows, highs, color=_COLOURS[solver], alpha=0.15, lw=0)
        axes.set(xlabel="Cells along the maze's side", ylabel=label, xticks=[*sizes])
        axes.grid(alpha=0.3)
        if key == "cpu":
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        else:
            axes.set_ylim(bottom=0)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)


def _phases(figure: Figure, results: Results) -> None:
    modes = grouped(results["examples"], "mode")
    panels = figure.subplots(1, len(modes), sharey=True, squeeze=False)[0]
    for axes, (mode, rows) in zip(panels, modes.items(), strict=True):
        left = np.zeros(len(rows))
        for phase, label in _PHASES.items():
            # Phases are timed by the wall clock, so the load is scaled out of them.
            widths = [1e3 * row.get(phase, 0.0) * row["cpu"] / row["wall"] for row in rows]
            axes.barh(column(rows, "name"), widths, left=left, label=label)
            left += widths
        axes.set(title=f"Robustness: {mode}", xlabel="CPU time, ms", xlim=(0, 1.05 * left.max()))
    axes.invert_yaxis()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5)


def _growth(figure: Figure, results: Results) -> None:
    left, right = figure.subplots(1, 2)
    _scatter(left, solved(results["mazes"]), "regions", "Mazes")
    _scatter(right, solved(results["segments"]), "segments", "puzzle")


def _scatter(axes: Axes, rows: list[Row], size: str, title: str) -> None:
    sizes, times = np.array(column(rows, size)), 1e3 * np.array(column(rows, "cpu"))
    ends = np.array([sizes.min(), sizes.max()])
    axes.loglog(sizes, times, "o", color=_COLOURS["ours"], label="measured")
    axes.loglog(ends, ends * np.median(times / sizes), "--", color="grey", label="linear")
    axes.set(title=title, xlabel=size.capitalize(), ylabel="CPU time, ms")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3, which="both")
    axes.legend()
