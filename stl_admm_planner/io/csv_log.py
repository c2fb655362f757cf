"""A flight log as a table of times and positions."""

import csv
import itertools
import logging
import math
import re
from collections.abc import Sequence

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.io.files import PathLike, decoded, decoding, read_bytes
from stl_admm_planner.io.flight_log import FlightLog

_TIMES = ("t", "time", "timestamp", "stamp")
_SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_METRES = {"": 1.0, "m": 1.0, "metres": 1.0, "meters": 1.0, "cm": 1e-2, "mm": 1e-3}
_UNIT = re.compile(
    rf"(.*?)(?: *[(\[](.*)[)\]]|[_ ]({'|'.join(filter(None, _SECONDS | _METRES))}))?"
)
_PREAMBLE = 50  # lines in which to look for the header
_LATEST = 1e11  # seconds; a later time is a Unix time in a smaller unit
_log = logging.getLogger(__name__)


def load_csv_log(path: PathLike) -> FlightLog:
    # A machine that lost power leaves zero bytes where the last rows should be.
    text = decoded(path, read_bytes(path))
    lines, name = re.split(r"\r\n|\r|\n", text.rstrip("\0\x1a")), str(path)
    with decoding(path, "a CSV file"):
        first, delimiter, header = _header(lines)
        columns, scales = zip(*_columns(header), strict=True)
        # With no line end, only a further cell shows that a number is whole.
        last = _cells(lines[-1], delimiter)
        is_torn = any(last) and (len(last) < len(header) or max(columns) == len(last) - 1)
        if is_torn:
            _log.warning("%s: skipped line %d, which has no line end", name, len(lines))
            lines.pop()
        rows = [
            _numbers(cells, columns, header, number)
            for number, line in enumerate(lines[first + 1 :], first + 2)
            if any(cells := _cells(line, delimiter)) and cells != header and cells[0][:1] != "#"
        ]
        table = np.array(rows).reshape(-1, len(columns)) * scales
        if (np.isfinite(table[:, 0]) & (table[:, 0] > _LATEST)).any():
            cause = "is too large for seconds: give its unit in the header, as in t [us]"
            raise InputError(header[columns[0]], cause)
    return FlightLog(name, table[:, 0], table[:, 1:], is_torn or text.endswith("\0"))


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    return [cell.strip() for cell in cells]


def _header(lines: Sequence[str]) -> tuple[int, str, list[str]]:
    for (index, line), delimiter in itertools.product(enumerate(lines[:_PREAMBLE]), ",;\t| "):
        header = _cells(line.lstrip("#% "), delimiter)
        if {"t", "x", "y"} <= {_quantity(title)[0] for title in header}:
            return index, delimiter, header
    raise InputError("", "needs a header that names the columns t, x and y, and z in 3-D")


def _quantity(title: str) -> tuple[str, str]:
    """Which of t, x, y and z a column holds, if any, and its unit."""
    match = _UNIT.fullmatch(title.lower().replace("µ", "u").replace("μ", "u"))
    assert match is not None
    axis = re.fullmatch(r"(?:p|pos[._ ]?|(?:.*[./_ ])?position[./_ ])?([xyz])", match[1])
    quantity = "t" if match[1] in _TIMES else axis[1] if axis else ""
    return quantity, (match[2] or match[3] or "").strip()


def _columns(header: Sequence[str]) -> list[tuple[int, float]]:
    """Where t, x, y and any z are, and what turns each into seconds or metres."""
    found: dict[str, tuple[int, float]] = {}
    for index, title in enumerate(header):
        quantity, unit = _quantity(title)
        if not quantity:
            continue
        units = _SECONDS if quantity == "t" else _METRES
        if quantity in found:
            other = header[found[quantity][0]]
            raise InputError("", f"both {other} and {title} could be {quantity}: rename one")
        if unit not in units:
            raise InputError(title, f"the unit must be one of {', '.join(filter(None, units))}")
        found[quantity] = index, units[unit]
    return [found[quantity] for quantity in "txyz" if quantity in found]


def _numbers(
    cells: Sequence[str], columns: Sequence[int], header: Sequence[str], line: int
) -> list[float]:
    if len(cells) <= max(columns) or any(cells[len(header) :]):
        raise InputError(f"line {line}", f"has {len(cells)} cells, under {len(header)} titles")
    numbers = []
    for column in columns:
        cell = cells[column].replace(",", ".").replace("\N{MINUS SIGN}", "-")
        try:
            numbers.append(float(cell) if cell else math.nan)
        except ValueError:
            cause = f"{header[column]} must be a number, not {cells[column][:40]!r}"
            raise InputError(f"line {line}", cause) from None
    return numbers
