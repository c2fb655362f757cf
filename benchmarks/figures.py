"""Summaries of rows, and their wording in tables."""

from collections.abc import Iterable, Sequence
from statistics import geometric_mean, median
from typing import Any

import numpy as np

from benchmarks.measure import Row

Results = dict[str, list[Row]]

NONE = "-"


def grouped(rows: Iterable[Row], key: str) -> dict[Any, list[Row]]:
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[key], []).append(row)
    return groups


def column(rows: Iterable[Row], key: str) -> list[Any]:
    return [row[key] for row in rows if key in row]


def solved(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if row["status"] == "success"]


def number(value: float | None) -> str:
    """Three significant digits, without an exponent."""
    if value is None:
        return NONE
    return np.format_float_positional(round(value, 4) + 0.0, 3, fractional=False, trim="-")


def middle(rows: Iterable[Row], key: str, scale: float = 1.0) -> str:
    values = column(rows, key)
    return number(scale * median(values)) if values else NONE


def spread(values: Sequence[float], scale: float = 1.0) -> str:
    """The median, and in brackets the least and the greatest."""
    if len(values) < 2:
        return number(scale * values[0]) if values else NONE
    centre, low, high = (number(scale * pick(values)) for pick in (median, min, max))
    return f"{centre} ({low}-{high})"


def share(rows: Sequence[Row]) -> str:
    return f"{len(solved(rows))}/{len(rows)}"


def ratio(rows: Iterable[Row], top: str, bottom: str, key: str) -> float | None:
    """The geometric mean of one solver's figure over another's, on the cases that both solve."""
    pairs = [(row[top], row[bottom]) for row in rows]
    ratios = [a[key] / b[key] for a, b in pairs if len(solved([a, b])) == 2 and a[key] * b[key] > 0]
    return geometric_mean(ratios) if ratios else None


def exponent(rows: Sequence[Row], size: str, key: str) -> float:
    """The power of the size that a figure grows with, by least squares on logarithms."""
    return float(np.polyfit(np.log(column(rows, size)), np.log(column(rows, key)), 1)[0])


def table(header: str, lines: Iterable[Sequence[object]]) -> str:
    """Markdown. The header's cells are separated by bars."""
    body = (" | ".join(map(str, line)) for line in lines)
    rule = "|---" * (header.count("|") + 1) + "|"
    return "\n".join([f"| {header} |", rule, *(f"| {line} |" for line in body)])
