"""The panels of a picture that run along time."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.viz.rates import Series
from stl_admm_planner.viz.style import FLOWN, KEEP_OUT, PATH, TARGET, WALL
from stl_admm_planner.viz.timeline import Row

_AXIS_COLOURS = (PATH, "#1f77b4", "#7a52b3")


def draw_rate(axes: Axes, label: str, times: Floats, curves: Sequence[Series]) -> None:
    for curve, colour in zip(curves, _AXIS_COLOURS, strict=False):
        axes.plot(times, curve.values, color=colour, lw=1.1, label=curve.name)
        if curve.limit is not None:
            shared = all(other.limit == curve.limit for other in curves)
            axes.axhline(curve.limit, color=WALL if shared else colour, ls="--", lw=0.9)
    top = max(max(curve.values.max(), curve.limit or 0) for curve in curves) or 1.0
    axes.set(ylabel=label, ylim=(0, top * (1.3 if len(curves) > 1 else 1.12)))
    if len(curves) > 1:
        axes.legend(loc="upper right", ncol=3, frameon=False, fontsize=8, borderaxespad=0.1)


def draw_timeline(axes: Axes, rows: Sequence[Row], end: float) -> None:
    for level, row in enumerate(rows):
        for spans, height, face, edge, hatch in (
            (row.windows, 0.76, to_rgba(TARGET, 0.25), to_rgba(TARGET, 0.6), None),
            (row.bans, 0.76, to_rgba("#fdebd3"), to_rgba(KEEP_OUT), "////"),
            (row.stays, 0.36, to_rgba(FLOWN), to_rgba(FLOWN), None),
        ):
            bars = [(first, last - first) for first, last in spans]
            axes.broken_barh(bars, (level - height / 2, height), fc=face, ec=edge, hatch=hatch)
    size = min(9.0, 150 / max(len(rows), 1))
    axes.set_yticks(range(len(rows)), [row.name for row in rows], parse_math=False, fontsize=size)
    axes.set(xlabel="time (s)", xlim=(0, 1.005 * end), ylim=(max(len(rows), 1) - 0.5, -0.5))
