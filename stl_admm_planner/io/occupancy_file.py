"""map_server maps: a YAML file that names an image."""

import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.geometry.worlds import GridMap
from stl_admm_planner.io import schema
from stl_admm_planner.io.files import named_file, read_document
from stl_admm_planner.io.map_image import Pixels, read_pixels
from stl_admm_planner.runtime.arrays import Bools

_UNKNOWN_GREY = 205  # what map savers write for a cell that was never seen
_MODES = ("trinary", "scale", "raw")
_FLAGS = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}


def read_occupancy(path: Path, unknown_is_free: bool) -> tuple[GridMap, list[str]]:
    """The grid, and what to warn of."""
    document = read_document(path)
    try:
        meta = _read_metadata(document)
        image, warnings = _find_image(path.parent, meta["image"])
        pixels = read_pixels(image)
    except InputError as error:
        raise InputError(str(path), str(error)) from None
    is_raw, is_free = meta["mode"] == "raw", _free_greys(meta, unknown_is_free)
    free = is_free[pixels.grey]
    if not is_raw:  # there Nav2 ignores transparency
        free = np.where(pixels.opaque, free, unknown_is_free)
    if not free.any():
        keys = "`mode`" if is_raw else "`negate`"
        raise InputError(str(path), f"is empty: no cell is free. Check {keys} and `free_thresh`")
    warnings += _doubts(meta, pixels, free, is_free, unknown_is_free)
    blocked = ~free[::-1]  # the top row is the largest y
    grid = GridMap(
        name=str(path), blocked=blocked, resolution=meta["resolution"], origin=meta["origin"]
    )
    return grid, warnings


def _find_image(folder: Path, name: str) -> tuple[Path, list[str]]:
    """Savers write the image's whole path, which goes stale when the two files are moved."""
    beside = folder / PureWindowsPath(name).name
    named = [folder / name, folder / name.replace("\\", "/")]
    if os.path.isfile(beside) and not any(map(os.path.exists, named)):
        return beside, [f"there is no image {name}, so {beside.name} beside this file is read"]
    return named_file(folder, name, "image"), []


def _free_greys(meta: Mapping[str, Any], unknown_is_free: bool) -> Bools:
    """Each of the 256 greys is judged once, rather than each pixel."""
    grey = np.arange(256)
    if meta["mode"] == "raw":
        occupancy, unseen = grey / 100, grey > 100
    else:
        occupancy = grey / 255 if meta["negate"] else 1 - grey / 255
        between = (meta["free_thresh"] < occupancy) & (occupancy < meta["occupied_thresh"])
        unseen = between & (meta["mode"] == "trinary")  # in scale mode they are partly occupied
    return np.where(unseen, unknown_is_free, occupancy <= meta["free_thresh"])


def _doubts(
    meta: Mapping[str, Any], pixels: Pixels, free: Bools, is_free: Bools, unknown_is_free: bool
) -> Iterator[str]:
    """Where the file is obeyed, though it frees what its maker may have meant as blocked."""
    if not unknown_is_free and (greys := (free & (pixels.grey == _UNKNOWN_GREY)).sum()):
        yield (
            f"free_thresh {meta['free_thresh']:g} frees {greys} cells of the grey that marks "
            "unknown space; 0.196 would keep the robot out of them"
        )
    if meta["mode"] == "raw" and ((pixels.grey > 100) & (pixels.grey < 255)).any():
        yield (
            "`mode: raw` makes black free, but the image has greys that no raw map is saved with; "
            "if its walls are black, set `mode: trinary`"
        )
    if pixels.mean is not None and (pale := (free & pixels.opaque & ~is_free[pixels.mean]).sum()):
        yield (
            f"{pale} coloured cells are free by their brightness, though map servers that average "
            "the colours block them; paint walls in grey, or lower free_thresh"
        )


def _read_metadata(document: Any) -> dict[str, Any]:
    if not isinstance(document, Mapping):
        raise InputError("", "is not a map_server map: expected keys such as image and origin")
    readers: dict[str, schema.Reader[Any]] = {
        "image": schema.text,
        "resolution": schema.number,
        "origin": _read_origin,
        "free_thresh": schema.number,
        "occupied_thresh": schema.number,
        "negate": lambda value, field: _FLAGS[schema.one_of(_FLAGS)(str(value).lower(), field)],
        "mode": lambda value, field: schema.one_of(_MODES)(str(value).lower(), field),
    }
    required = [key for key in readers if key != "mode"]
    meta = {"mode": "trinary"} | schema.record(document, "", readers, required, extensible=True)
    _check_metadata(meta)
    return meta


def _check_metadata(meta: Mapping[str, Any]) -> None:
    if not 0 < meta["resolution"] < LARGEST:
        raise InputError("resolution", f"must be positive and finite, not {meta['resolution']:g}")
    if not 0 <= meta["free_thresh"] < min(meta["occupied_thresh"], 1):
        raise InputError("free_thresh", "must be at least 0, and below both occupied_thresh and 1")


def _read_origin(value: Any, field: str) -> tuple[float, float, float]:
    def number(value: Any, field: str) -> float:
        return math.nan if str(value).lower() == ".nan" else schema.number(value, field)

    pose = schema.list_of(number)(value, field)
    if len(pose) != 3:
        raise InputError(field, f"needs x, y and yaw, not {len(pose)} values")
    x, y, yaw = pose
    yaw = 0.0 if math.isnan(yaw) else yaw  # savers write -nan for an orientation left unset
    if not all(abs(each) <= LARGEST for each in (x, y, yaw)):
        raise InputError(field, f"holds a number that is not finite, or is past {LARGEST:g}")
    return x, y, yaw
