"""map_server maps: a YAML file that names an image."""

import logging
import math
import warnings
from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.geometry.worlds import GridMap
from stl_admm_planner.io import schema
from stl_admm_planner.io.files import decoding, named_file, read_bytes, read_document
from stl_admm_planner.size_limits import MAX_GRID_CELLS, check_size

_UNKNOWN_GREY = 205  # what map savers write for a cell that was never seen
_MODES = ("trinary", "scale", "raw")
_FLAGS = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}
_log = logging.getLogger(__name__)


def read_occupancy(path: Path, unknown_is_free: bool) -> GridMap:
    document = read_document(path)
    try:
        meta = _read_metadata(document)
        image = named_file(path.parent, meta["image"], "image")
        pixels = _read_image(image)[::-1]  # the top row is the largest y
    except InputError as error:
        raise InputError(str(path), str(error)) from None
    # Classify each of the 766 sums of three channels once, rather than each pixel.
    sums = pixels[..., 0].astype(np.uint16) + pixels[..., 1] + pixels[..., 2]
    grey, opaque = np.arange(766) / 3, pixels[..., 3] == 255
    if meta["mode"] == "raw":
        occupancy, unseen = grey.round() / 100, grey.round() > 100
    else:
        occupancy = grey / 255 if meta["negate"] else 1 - grey / 255
        between = (meta["free_thresh"] < occupancy) & (occupancy < meta["occupied_thresh"])
        unseen = between & (meta["mode"] == "trinary")  # in scale mode they are partly occupied
    clear = (occupancy <= meta["free_thresh"]) & ~unseen
    free = (clear | unseen)[sums] | ~opaque if unknown_is_free else clear[sums] & opaque
    if not free.any():
        raise InputError(str(path), "is empty: no cell is free. Check `negate` and `free_thresh`")
    greys = int((free & (sums == 3 * _UNKNOWN_GREY)).sum())
    if greys and not unknown_is_free:
        _log.warning(
            "%s: free_thresh %g frees %d cells of the grey that marks unknown space; "
            "0.196 would keep the robot out of them",
            *(path, meta["free_thresh"], greys),
        )
    return GridMap(
        name=str(path), blocked=~free, resolution=meta["resolution"], origin=meta["origin"]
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
    if meta["mode"] == "raw" and not meta["negate"]:
        # Readers disagree on whether black is then free or a wall, and a wrong guess is a crash.
        cause = "is raw, where black is free, but `negate: 0` says that black is occupied"
        raise InputError("mode", f"{cause}. Set `negate: 1`, which Nav2 ignores in this mode")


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


def _read_image(path: Path) -> NDArray[np.uint8]:
    data = read_bytes(path)
    with decoding(path, "an image"):
        from PIL import Image

        try:  # this reads only the header
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", Image.DecompressionBombWarning)
                image = Image.open(BytesIO(data))
        except Image.DecompressionBombError:
            cause = f"has too many cells: the limit is {MAX_GRID_CELLS:,}"
            raise InputError(str(path), cause) from None
        with image:
            check_size(str(path), image.width * image.height, MAX_GRID_CELLS, "cells")
            if image.mode.startswith(("I", "F")):  # conversion would clip dark greys to white
                raise InputError(str(path), "has more than 8 bits a pixel; save it as 8-bit grey")
            return np.asarray(image.convert("RGBA"))
