"""Reads typed values out of a parsed document. Every error names its field."""

import contextlib
import difflib
import math
import reprlib
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.runtime.size_limits import check_size

Value = TypeVar("Value")
Reader = Callable[[Any, str], Value]  # from a raw value and the name of its field


@contextlib.contextmanager
def named(field: str) -> Iterator[None]:
    """Blame `field` for input errors raised by code that does not know its name."""
    try:
        yield
    except InputError as error:
        raise InputError(_join(field, error.field), error.cause) from None


def number(value: Any, field: str) -> float:
    if not isinstance(value, bool):
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            return float(value)
    raise expected("a number", value, field)


def finite(value: Any, field: str) -> float:
    result = number(value, field)
    if not math.isfinite(result):
        raise InputError(field, f"must be finite, not {result}")
    return result


def text(value: Any, field: str) -> str:
    if not isinstance(value, str):
        raise expected("text", value, field)
    return value


def flag(value: Any, field: str) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "false"):
        raise expected("true or false", value, field)
    return word == "true"


def one_of(choices: Collection[str]) -> Reader[str]:
    def read(value: Any, field: str) -> str:
        word = text(value, field).strip().lower()
        if word not in choices:
            raise InputError(field, f"'{value}' is unknown; {_suggestion(value, choices)}")
        return word

    return read


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def list_of(item: Reader[Value], most: int | None = None) -> Reader[tuple[Value, ...]]:
    def read(value: Any, field: str) -> tuple[Value, ...]:
        if not is_list(value):
            raise expected("a list", value, field)
        if most is not None:
            check_size(field, len(value), most, "entries")
        return tuple(item(each, f"{field}[{i}]") for i, each in enumerate(value))

    return read


def mapping_of(item: Reader[Value], most: int | None = None) -> Reader[dict[str, Value]]:
    def read(value: Any, field: str) -> dict[str, Value]:
        if not isinstance(value, Mapping):
            raise expected("a mapping", value, field)
        if most is not None:
            check_size(field, len(value), most, "entries")
        if len(set(map(str, value))) < len(value):
            raise InputError(field, "has a key both as text and as a number; keep one")
        return {str(key): item(each, _join(field, key)) for key, each in value.items()}

    return read


vector = list_of(number)


def matrix(value: Any, field: str) -> tuple[tuple[float, ...], ...]:
    rows = list_of(vector)(value, field)
    if len({len(row) for row in rows}) != 1:
        raise InputError(field, "needs one or more rows, all of the same length")
    return rows


def record(
    value: Any,
    field: str,
    readers: Mapping[str, Reader[Any]],
    required: Collection[str] = (),
    *,
    extensible: bool = False,
) -> dict[str, Any]:
    """Read a mapping key by key. A null counts as absent.

    An unknown key is an error. An extensible record skips it, unless it looks misspelt.
    """
    if not isinstance(value, Mapping):
        raise expected(f"a mapping with the keys {', '.join(readers)}", value, field)
    for key in value:
        if key not in readers and (not extensible or _misspelt(str(key), readers, value)):
            # YAML reads {up: 1,5} as the keys `up` and `5`.
            split = str(key).isdigit() and value[key] is None
            hint = "write decimals with a point" if split else _suggestion(str(key), readers)
            raise InputError(_join(field, key or "''"), f"unknown key; {hint}")
    for key in required:
        if value.get(key) is None:
            raise InputError(_join(field, key), "is missing")
    return {
        key: read(value[key], _join(field, key))
        for key, read in readers.items()
        if value.get(key) is not None
    }


def _misspelt(word: str, names: Collection[str], given: Collection[str]) -> bool:
    absent = [name.lower() for name in names if name not in given]
    return bool(difflib.get_close_matches(word.lower(), absent, n=1, cutoff=0.75))


def _suggestion(word: str, names: Collection[str]) -> str:
    by_lower_case = {name.lower(): name for name in names}
    for near in difflib.get_close_matches(word.lower(), by_lower_case, n=1):
        return f"did you mean '{by_lower_case[near]}'?"
    return f"use one of {', '.join(names)}"


def expected(kind: str, value: Any, field: str) -> InputError:
    found = "nothing" if value is None else reprlib.repr(value)
    return InputError(field, f"expected {kind}, found {found}")


def _join(field: str, key: object) -> str:
    return ".".join(filter(None, (field, str(key))))
