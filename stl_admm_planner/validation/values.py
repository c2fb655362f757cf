"""Checks of single values, from callers who may pass anything."""

import sys
from numbers import Integral, Real
from typing import Any

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.runtime.arrays import Floats

_SMALLEST = 1e-9


def vector(field: str, value: Any, dimension: int | None = None) -> Floats:
    if not np.iterable(value) or not all(map(_is_number, value)):
        raise InputError(field, f"must be a list of numbers, not {value!r}")
    vector = np.array([each if abs(each) <= LARGEST else np.inf for each in value], float)
    if dimension is None and len(vector) not in (2, 3):
        raise InputError(field, f"needs two or three coordinates, not {len(vector)}")
    if dimension not in (None, len(vector)):
        raise InputError(field, f"has {len(vector)} values, but start has {dimension}")
    if not (np.abs(vector) <= LARGEST).all():
        raise InputError(field, f"holds a number that is not finite, or is past {LARGEST:g}")
    return vector


def positive(field: str, value: Any, or_zero: bool = False) -> None:
    if not _is_number(value) or not abs(value) <= sys.float_info.max:
        raise InputError(field, f"must be a finite number, not {value!r}")
    if value < 0 or (value == 0 and not or_zero):
        raise InputError(field, f"must be {'zero or ' * or_zero}positive, not {value:g}")


def quantity(field: str, value: Any) -> None:
    """A positive value in SI units, in a range where its powers neither overflow nor vanish."""
    positive(field, value)
    if not _SMALLEST <= value <= LARGEST:
        raise InputError(field, f"must be from {_SMALLEST:g} to {LARGEST:g}, not {value:g}")


def whole(field: str, value: Any) -> None:
    if not (_is_number(value) and isinstance(value, Integral) and int(value) > 0):
        raise InputError(field, f"must be a positive whole number, not {value!r}")


def choice(field: str, value: Any, valid: tuple[Any, ...]) -> None:
    if value not in valid:
        raise InputError(field, f"must be one of {', '.join(map(str, valid))}; not {value!r}")


def _is_number(value: Any) -> bool:
    return isinstance(value, (float, int, Real)) and not isinstance(value, bool)
