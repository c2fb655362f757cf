"""PCD files, with the header read as PCL's own reader reads it."""

import re
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.io.files import decoding, read_bytes
from stl_admm_planner.io.text_numbers import numbers, plain_text
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.size_limits import MAX_POINTS, check_size

_DATA = re.compile(rb"(?im)^[ \t]*DATA[ \t]+(ascii|binary|binary_compressed)[ \t]*(\r?\n|\Z)")
_PADDING = "_"
_LZF_RATIO = 88  # LZF's longest run is 264 bytes, written in 3
_TOO_LONG = "holds more points than its header lists; correct POINTS"


class _Field(NamedTuple):
    name: str
    kind: str
    size: int
    items: int

    @property
    def length(self) -> int:
        return self.size * self.items


def read_pcd(path: Path) -> Floats:
    data = read_bytes(path)
    with decoding(path, "a PCD file"):
        end = _DATA.search(data)
        if end is None or end[1].lower() == b"ascii":
            data = plain_text(data)
            end = _DATA.search(data)
        if end is None:
            raise InputError("", "is truncated, or is not a PCD file: it has no DATA line")
        fields, count = _header(data[: end.start()])
        read = {b"ascii": _text, b"binary": _binary}.get(end[1].lower(), _compressed)
        return read(data[end.end() :], fields, count)


def _header(text: bytes) -> tuple[list[_Field], int]:
    lines = (line.partition("#")[0].split() for line in text.decode("latin-1").lower().split("\n"))
    header = {words[0]: words[1:] for words in lines if words}
    if "points" in header:
        count = int(header["points"][0])
    else:
        count = int(header["width"][0]) * int(header.get("height", "1")[0])
    check_size("", count, MAX_POINTS, "points")
    if count <= 0:
        raise InputError("", "is empty: its header lists no points")
    names = header.get("fields", header.get("columns", []))
    columns = [
        header.get(key, [default] * len(names))
        for key, default in (("type", "f"), ("size", "4"), ("count", "1"))
    ]
    if any(len(column) != len(names) for column in columns):
        raise InputError("", "needs one SIZE, TYPE and COUNT for each of its FIELDS")
    fields = [
        _Field(name, kind, int(size), int(items))
        for name, kind, size, items in zip(names, *columns, strict=True)
    ]
    if not {"x", "y", "z"} <= {field.name for field in fields if field.items == 1}:
        raise InputError("", "needs the FIELDS x, y and z, each with a COUNT of 1")
    return fields, count


def _axes(fields: list[_Field]) -> list[tuple[_Field, list[_Field]]]:
    """The fields x, y and z, each with those that come before it."""
    places = map([field.name for field in fields].index, "xyz")
    return [(fields[place], fields[:place]) for place in places]


def _check_complete(found: int, count: int) -> None:
    if found < count:
        raise InputError("", f"is truncated: it has {found} of {count} points")


def _text(body: bytes, fields: list[_Field], count: int) -> Floats:
    """Rows past the header's count are kept, since each is plainly a point."""
    body = re.sub(rb"#(?<![^\s]#)[^\n]*", b"", body).strip()
    width, values = len(body.partition(b"\n")[0].split()), numbers(body)
    rows = body.count(b"\n") + bool(body) - len(re.findall(rb"\n(?=[ \t]*\n)", body))
    _check_complete(rows, count)
    if width != sum(field.items for field in fields):  # PCL writes no text for padding
        fields = [field for field in fields if field.name != _PADDING]
    if width != sum(field.items for field in fields) or len(values) != rows * width:
        raise InputError(
            "", "is truncated or damaged: a row does not have one value for each field"
        )
    columns = [sum(field.items for field in before) for _, before in _axes(fields)]
    return values.reshape(rows, width)[:, columns]


def _binary(body: bytes, fields: list[_Field], count: int) -> Floats:
    step = sum(field.length for field in fields)
    _check_complete(len(body) // step, count)
    if body[count * step :].strip(b"\0\r\n"):  # PCL fills the last page with zeros
        raise InputError("", _TOO_LONG)
    return np.column_stack(
        [
            _column(body, axis, count, sum(field.length for field in before), step)
            for axis, before in _axes(fields)
        ]
    )


def _compressed(body: bytes, fields: list[_Field], count: int) -> Floats:
    """All values of one field, then all of the next, packed with LZF."""
    import lzf  # type: ignore[import-not-found]

    packed, size = struct.unpack_from("<II", body)
    if size != count * sum(field.length for field in fields):  # PCL packs no padding
        fields = [field for field in fields if field.name != _PADDING]
    step = sum(field.length for field in fields)
    _check_complete(size // step, count)
    if size > count * step or body[8 + packed :].strip(b"\0\r\n"):
        raise InputError("", _TOO_LONG)
    whole = len(body) >= 8 + packed and size <= _LZF_RATIO * packed
    data = lzf.decompress(body[8 : 8 + packed], size) if whole else None
    if data is None or len(data) != size:
        raise InputError("", "is truncated or damaged: its points cannot be unpacked")
    return np.column_stack(
        [
            _column(data, axis, count, count * sum(field.length for field in before), axis.size)
            for axis, before in _axes(fields)
        ]
    )


def _column(data: bytes, field: _Field, count: int, offset: int, step: int) -> Floats:
    return np.ndarray(count, f"<{field.kind}{field.size}", data, offset, (step,)).astype(float)
