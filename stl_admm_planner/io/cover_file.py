"""Saved covers: format 1, in strict JSON."""

import json
import math
from collections.abc import Mapping
from typing import Any

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.worlds import RegionMap
from stl_admm_planner.io import schema
from stl_admm_planner.io.files import PathLike, read_document, write_file
from stl_admm_planner.io.shapes import read_shape, to_plain
from stl_admm_planner.runtime.size_limits import MAX_SHAPES

FORMAT = 1


def save_cover(cover: RegionMap, path: PathLike) -> None:
    """Write a cover, whole or not at all. `load_map` reads it, from a name that ends in .json."""
    document = to_plain({"format": FORMAT, "radius": cover.radius, "cover": cover.regions})
    write_file(path, (json.dumps(document, allow_nan=False) + "\n").encode())


def read_cover(path: PathLike) -> RegionMap:
    document, name = read_document(path), str(path)
    if not (isinstance(document, Mapping) and document.get("format") in (FORMAT, str(FORMAT))):
        raise InputError(name, f'is not a saved cover: expected "format": {FORMAT}')
    readers: dict[str, Any] = {
        "radius": schema.number,
        "cover": schema.list_of(read_shape, MAX_SHAPES),
    }
    try:
        parts = schema.record(document, "", readers, readers, extensible=True)
    except InputError as error:
        raise InputError(name, str(error)) from None
    if not 0 <= parts["radius"] < math.inf:
        raise InputError(name, f"radius: must be zero or positive, not {parts['radius']:g}")
    if not parts["cover"]:
        raise InputError(name, "is empty: it has no regions")
    if len({shape.dimension for shape in parts["cover"]}) > 1:
        raise InputError(name, "mixes 2-D and 3-D regions")
    return RegionMap(name=name, regions=parts["cover"], radius=parts["radius"])
