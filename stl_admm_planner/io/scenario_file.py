"""Scenario files, in YAML or JSON. This checks their form; planning checks their values."""

import dataclasses
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

import yaml

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.limits import SplitLimit
from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.worlds import Map
from stl_admm_planner.io import schema
from stl_admm_planner.io.files import PathLike, named_file, read_document, write_file
from stl_admm_planner.io.map_file import Unknown, Up, load_map, source_of
from stl_admm_planner.io.map_writer import write_map
from stl_admm_planner.io.schema import number, text, vector
from stl_admm_planner.io.segments import plain_segments, read_segments
from stl_admm_planner.io.shapes import read_perhaps_moving, read_shape, to_plain
from stl_admm_planner.io.text_yaml import dump_task
from stl_admm_planner.runtime.size_limits import MAX_REGIONS, MAX_SHAPES
from stl_admm_planner.scenario import Limit, Limits, Margin, Robustness, Scenario
from stl_admm_planner.validation.units import check_units

ScenarioSource = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def as_scenario(source: ScenarioSource) -> Scenario:
    if isinstance(source, Mapping):
        return scenario_from_mapping(source)
    if isinstance(source, str | os.PathLike):
        return load_scenario(source)
    if not isinstance(source, Scenario):
        kinds = "a Scenario, a file name or a mapping"
        raise InputError("scenario", f"must be {kinds}, not {type(source).__name__}")
    return source


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario file."""
    document = read_document(path)
    if not isinstance(document, Mapping):
        raise InputError(str(path), "is not a scenario: expected keys such as task and start")
    return scenario_from_mapping(document, Path(path).parent)


def scenario_from_mapping(mapping: Mapping[str, Any], folder: Path = Path(".")) -> Scenario:
    """Read a mapping with the keys of a scenario file. File names are relative to `folder`."""
    readers: dict[str, schema.Reader[Any]] = {
        "name": text,
        "workspace": read_shape,
        "obstacles": schema.list_of(read_perhaps_moving, MAX_SHAPES),
        "free": schema.list_of(read_shape, MAX_SHAPES),
        "map": lambda value, field: _read_map(value, field, folder),
        "regions": schema.mapping_of(read_perhaps_moving, MAX_REGIONS),
        "start": vector,
        "start_velocity": vector,
        "start_acceleration": vector,
        "flown": read_segments,
        "goal": vector,
        "horizon": number,
        "radius": number,
        "limits": read_limits,
        "robustness": schema.one_of(get_args(Robustness)),
        "margin": lambda value, field: Margin(**_numbers(value, field, Margin)),
        "recover": schema.flag,
        "task": text,
        # A team's keys are listed, so that a misspelt one is recognised.
        **dict.fromkeys(("robots", "downwash", "minimise"), _for_a_team),
    }
    if "robots" in mapping:
        raise InputError("robots", "makes this a team, which is for `load_team` and `plan_team`")
    fields = schema.record(mapping, "", readers, required=["task", "start"])
    obstacles, regions = fields.pop("obstacles", ()), fields.pop("regions", {})
    scenario = Scenario(
        **fields,
        obstacles=tuple(each for each in obstacles if not isinstance(each, Moving)),
        moving_obstacles=tuple(each for each in obstacles if isinstance(each, Moving)),
        regions={name: each for name, each in regions.items() if not isinstance(each, Moving)},
        moving_regions={name: each for name, each in regions.items() if isinstance(each, Moving)},
    )
    check_units(scenario)
    return scenario


def _for_a_team(value: Any, field: str) -> None:
    raise InputError(field, "is for a team, and this has no `robots`")


def save_scenario(scenario: Scenario, path: PathLike) -> None:
    """Write a scenario file: JSON if the name ends in .json, and YAML otherwise.

    A map is written as the name of the file that it was loaded from. One that was made in
    memory is written beside the scenario: for `cave.yaml`, as `cave.map.ply` or the like.
    """
    document = to_plain(dataclasses.replace(scenario, map=None, flown=None))
    if moving := document.pop("moving_obstacles", None):
        document["obstacles"] = document.get("obstacles", []) + moving
    if moving := document.pop("moving_regions", None):
        document["regions"] = document.get("regions", {}) | moving
    for key, default in (("margin", Margin()), ("recover", False)):
        if getattr(scenario, key) == default:
            del document[key]
    if scenario.flown is not None:
        document["flown"] = plain_segments(scenario.flown)
    if scenario.map is not None:
        folder = Path(path).parent.resolve()
        stem = folder / f"{Path(path).stem}.map"
        source = source_of(scenario.map) or write_map(scenario.map, stem)
        file = os.path.relpath(source["file"], folder)
        document["map"] = {**source, "file": file}
    if Path(path).suffix.lower() == ".json":
        content = json.dumps(document, indent=1, ensure_ascii=False) + "\n"
    else:
        task = document.pop("task", "")
        content = dump_task(task) + yaml.safe_dump(
            document, default_flow_style=None, sort_keys=False, allow_unicode=True, width=100
        )
    write_file(path, content.encode())


def _read_map(value: Any, field: str, folder: Path) -> Map:
    readers: dict[str, schema.Reader[Any]] = {
        "file": text,
        "scale": number,
        "up": schema.one_of(get_args(Up)),
        "resolution": number,
        "unknown": schema.one_of(get_args(Unknown)),
    }
    settings = schema.record(value, field, readers, ["file"])
    return load_map(named_file(folder, settings.pop("file"), f"{field}.file"), **settings)


def read_limits(value: Any, field: str) -> Limits:
    def limit(value: Any, field: str) -> Limit:
        if isinstance(value, Mapping):
            return SplitLimit(**_numbers(value, field, SplitLimit))
        return vector(value, field) if schema.is_list(value) else number(value, field)

    names = [each.name for each in dataclasses.fields(Limits)]
    return Limits(**schema.record(value, field, dict.fromkeys(names, limit)))


def _numbers(value: Any, field: str, kind: type) -> dict[str, float]:
    """The fields of a data class that holds only numbers."""
    return schema.record(value, field, {each.name: number for each in dataclasses.fields(kind)})
