"""Shapes and other values, to and from the dicts and lists of a file."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope, Shape
from stl_admm_planner.io import schema
from stl_admm_planner.io.schema import matrix, number, vector

_SHAPE_KEYS: dict[str, schema.Reader[Any]] = {
    "min": vector,
    "max": vector,
    "vertices": matrix,
    "A": matrix,
    "b": vector,
    "center": vector,
    "radius": number,
    "radii": vector,
}
_SHAPE_FORMS: dict[tuple[str, ...], Callable[..., Shape]] = {
    ("min", "max"): Box,
    ("vertices",): Polytope.from_vertices,
    ("A", "b"): Polytope,
    ("center", "radius"): Ellipsoid,
    ("center", "radii"): Ellipsoid,
}


def read_shape(value: Any, field: str) -> Shape:
    if isinstance(value, Mapping) and value.get("motion") is not None:
        raise InputError(f"{field}.motion", "only a shape of `obstacles` or `regions` can move")
    parts = schema.record(value, field, _SHAPE_KEYS)
    if tuple(parts) not in _SHAPE_FORMS:
        *forms, last = ("{" + ", ".join(keys) + "}" for keys in _SHAPE_FORMS)
        found = "{" + ", ".join(parts) + "}"
        raise InputError(field, f"a shape is {', '.join(forms)} or {last}, not {found}")
    with schema.named(field):
        return _SHAPE_FORMS[tuple(parts)](*parts.values())


def read_perhaps_moving(value: Any, field: str) -> Shape | Moving:
    if not isinstance(value, Mapping) or value.get("motion") is None:
        return read_shape(value, field)
    shape = read_shape({key: part for key, part in value.items() if key != "motion"}, field)
    with schema.named(field):
        return Moving(shape, _motion(value["motion"], shape.dimension))


def _motion(value: Any, dimension: int) -> tuple[tuple[float, ...], ...]:
    def row(each: Any, field: str) -> tuple[float, ...]:
        if not schema.is_list(each) or len(each) != dimension + 1:
            form = ", ".join(["t", "dx", "dy", "dz"][: dimension + 1])
            raise schema.expected(f"a row [{form}]", each, field)
        return vector(each, field)

    return schema.list_of(row)(value, "motion")


def to_plain(value: Any) -> Any:
    """A scenario, or any part of one, as the dicts, lists and numbers of its file."""
    if isinstance(value, Moving):
        value = {**to_plain(value.shape), "motion": value.motion}
    elif isinstance(value, Polytope):
        value = {"A": value.A, "b": value.b}
    elif dataclasses.is_dataclass(value):
        parts = {f.name: to_plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
        return {key: part for key, part in parts.items() if part not in (None, "", [], {})}
    if isinstance(value, Mapping):
        return {key: to_plain(each) for key, each in value.items()}
    if schema.is_list(value):
        return [to_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value
