"""The panels of a picture that run along time."""

from collections.abc import Sequence
from itertools import cycle
from math import ceil

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.viz.rates import Series
from stl_admm_planner.viz.style import FLOWN, KEEP_OUT, SERIES, TARGET, WALL
from stl_admm_planner.viz.timeline import Row

_MOST_NAMES = 25  # that fit beside the timeline


def draw_rate(axes: Axes, label: str, times: Floats, curves: Sequence[Series]) -> None:
    for index, (curve, colour) in enumerate(zip(curves, cycle(SERIES))):
        layer = 2 + 1 / (1 + index)  # a bound's curve may repeat an earlier one
        axes.plot(times, curve.values, color=colour, lw=1.1, label=curve.name, zorder=layer)
        if curve.limit is not None:
            shared = all(other.limit == curve.limit for other in curves)
            axes.axhline(curve.limit, color=WALL if shared else colour, ls="--", lw=0.9)
    top = max(max(curve.values.max(), curve.limit or 0) for curve in curves) or 1.0
    key_rows = ceil(len(curves) / 3) if len(curves) > 1 else 0
    axes.set(ylabel=label, ylim=(0, top * (1.12 + 0.18 * key_rows)))
    if len(curves) > 1:
        axes.legend(loc="upper right", ncol=3, frameon=False, fontsize=8, borderaxespad=0.1)


def draw_timeline(axes: Axes, rows: Sequence[Row], end: float) -> None:
    step = ceil(len(rows) / _MOST_NAMES) or 1
    for level, row in enumerate(rows):
        for spans, height, face, edge, width, hatch in (
            (row.windows, 0.76, to_rgba(TARGET, 0.25), to_rgba(TARGET, 0.6), 1 / step**2, None),
            (row.bans, 0.76, to_rgba("#fdebd3"), to_rgba(KEEP_OUT), 1 / step, "////"),
            (row.stays, 0.36, to_rgba(FLOWN), to_rgba(FLOWN), min(step, 2), None),
        ):
            bars = [(first, last - first) for first, last in spans]
            band = level - height / 2, height
            axes.broken_barh(bars, band, fc=face, ec=edge, lw=width, hatch=hatch)
    names = [row.name for row in rows[::step]]
    size = min(9.0, 170 / max(len(names), 1))
    axes.set_yticks(range(0, len(rows), step), names, parse_math=False, fontsize=size)
    axes.set(xlabel="time (s)", xlim=(0, 1.005 * end), ylim=(max(len(rows), 1) - 0.5, -0.5))
