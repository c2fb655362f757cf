"""Scenario files, in YAML or JSON. This checks their form; planning checks their values."""

import dataclasses
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, get_args

import numpy as np
import yaml

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope, Shape
from stl_admm_planner.io import schema
from stl_admm_planner.io.files import PathLike, read_document, write_file
from stl_admm_planner.io.schema import matrix, number, text, vector
from stl_admm_planner.scenario import Limit, Limits, Robustness, Scenario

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


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario file."""
    document = read_document(path)
    if not isinstance(document, Mapping):
        raise InputError(str(path), "is not a scenario: expected keys such as task and start")
    return scenario_from_mapping(document, Path(path).parent)


def scenario_from_mapping(mapping: Mapping[str, Any], folder: Path = Path(".")) -> Scenario:
    """Read a mapping with the keys of a scenario file. File names are relative to `folder`."""

    def refuse_map(value: Any, field: str) -> None:
        file = schema.record(value, field, {"file": text}, ["file"], extensible=True)["file"]
        cause = "map files are not supported; give `obstacles` or `free` regions"
        raise InputError(field, f"cannot use {folder / file}: {cause}")

    readers: dict[str, schema.Reader[Any]] = {
        "name": text,
        "workspace": read_shape,
        "obstacles": schema.list_of(read_shape),
        "free": schema.list_of(read_shape),
        "map": refuse_map,
        "regions": schema.mapping_of(read_shape),
        "start": vector,
        "start_velocity": vector,
        "start_acceleration": vector,
        "goal": vector,
        "horizon": number,
        "radius": number,
        "limits": _read_limits,
        "robustness": schema.one_of(get_args(Robustness)),
        "task": text,
    }
    return Scenario(**schema.record(mapping, "", readers, required=["task", "start"]))


def save_scenario(scenario: Scenario, path: PathLike) -> None:
    """Write a scenario file: JSON if the name ends in .json, and YAML otherwise."""
    document = to_plain(scenario)
    if Path(path).suffix.lower() == ".json":
        content = json.dumps(document, indent=1, ensure_ascii=False) + "\n"
    else:
        content = yaml.safe_dump(
            document, default_flow_style=None, sort_keys=False, allow_unicode=True, width=100
        )
    write_file(path, content.encode())


def read_shape(value: Any, field: str) -> Shape:
    parts = schema.record(value, field, _SHAPE_KEYS)
    if tuple(parts) not in _SHAPE_FORMS:
        *forms, last = ("{" + ", ".join(keys) + "}" for keys in _SHAPE_FORMS)
        found = "{" + ", ".join(parts) + "}"
        raise InputError(field, f"a shape is {', '.join(forms)} or {last}, not {found}")
    with schema.named(field):
        return _SHAPE_FORMS[tuple(parts)](*parts.values())


def to_plain(value: Any) -> Any:
    """A scenario, or any part of one, as the dicts, lists and numbers of its file."""
    if isinstance(value, Polytope):
        value = {"A": value.A, "b": value.b}
    elif dataclasses.is_dataclass(value):
        parts = {f.name: to_plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
        return {key: part for key, part in parts.items() if part not in (None, "", [], {})}
    if isinstance(value, Mapping):
        return {key: to_plain(each) for key, each in value.items()}
    if schema.is_list(value):
        return [to_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def _read_limits(value: Any, field: str) -> Limits:
    def limit(value: Any, field: str) -> Limit:
        return vector(value, field) if schema.is_list(value) else number(value, field)

    names = [each.name for each in dataclasses.fields(Limits)]
    return Limits(**schema.record(value, field, dict.fromkeys(names, limit)))
