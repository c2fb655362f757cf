"""The image of a map_server map, as greys of 8 bits."""

import warnings
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stl_admm_planner.errors import InputError
from stl_admm_planner.io.files import decoding, read_bytes
from stl_admm_planner.runtime.arrays import Bools
from stl_admm_planner.runtime.size_limits import MAX_GRID_CELLS, check_size

if TYPE_CHECKING:
    from PIL.Image import Image

# Nav2 has GraphicsMagick make the grey, with Rec. 601's weights for red, green and blue.
_LUMA = (299, 587, 114)


class Pixels(NamedTuple):
    """`mean` is the grey of a colour image as older map servers take it."""

    grey: NDArray[np.uint8]
    opaque: Bools
    mean: NDArray[np.uint8] | None = None


def read_pixels(path: Path) -> Pixels:
    data = read_bytes(path)
    with decoding(path, "an image"), warnings.catch_warnings():
        from PIL import Image

        warnings.simplefilter("ignore")
        try:  # this reads only the header
            image = Image.open(BytesIO(data))
        except Image.DecompressionBombError:
            raise InputError("", f"has too many cells: the limit is {MAX_GRID_CELLS:,}") from None
        with image:
            check_size("", image.width * image.height, MAX_GRID_CELLS, "cells")
            if getattr(image, "n_frames", 1) > 1:
                raise InputError("", "holds several pictures; save the map as a single one")
            return _deep_pixels(image) if image.mode.startswith(("I", "F")) else _pixels(image)


def _pixels(image: "Image") -> Pixels:
    *colours, alpha = (np.asarray(band) for band in image.convert("RGBA").split())
    if all(np.array_equal(colours[0], band) for band in colours[1:]):
        return Pixels(colours[0], alpha == 255)
    luma, total = np.zeros((2, *alpha.shape), np.uint32)
    for weight, band in zip(_LUMA, colours, strict=True):
        luma += weight * band.astype(np.uint32)
        total += band
    grey = (luma + 1) // 1000  # GraphicsMagick rounds to 16 bits, and from there down to 8
    return Pixels(grey.astype(np.uint8), alpha == 255, (total // 3).astype(np.uint8))


def _deep_pixels(image: "Image") -> Pixels:
    """Pillow's own conversion would clip all but the darkest greys to white."""
    if not (
        image.mode.startswith("I;16") or (image.mode == "I" and image.format in ("PNG", "PPM"))
    ):
        raise InputError("", "has pixels of an unknown range; save it as grey of 8 or 16 bits")
    values = np.asarray(image)
    if 0 < values.max() <= 255:
        raise InputError("", "has 16 bits a pixel, but no value over 255; save it with 8 bits")
    if getattr(image, "tag_v2", {}).get(262) == 0:  # a TIFF in which 0 is white
        values = 0xFFFF - values
    opaque = values.astype(np.int32) != image.info.get("transparency", -1)
    return Pixels((values // 257).astype(np.uint8), opaque)
