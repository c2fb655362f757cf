"""The text forms of mesh and cloud files: their encodings, line ends and numbers."""

import json
import re

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.runtime.arrays import Floats, Ints

_CHUNK = re.compile(rb"(?s).{1,1000000}\S*")  # whole words, few enough to keep as objects


def plain_text(data: bytes) -> bytes:
    """With one byte for each ASCII character, and with Unix line ends."""
    encoding = json.detect_encoding(data)  # by the byte-order mark, or else by the zero bytes
    if not encoding.startswith("utf-8"):
        data = data.decode(encoding).encode()
    data = data.replace("\N{ZERO WIDTH NO-BREAK SPACE}".encode(), b"").rstrip(b"\x1a")
    data = data.replace("\N{NO-BREAK SPACE}".encode(), b" ")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def numbers(text: bytes) -> Floats:
    """All the numbers of a text that holds nothing else."""
    parts = [np.zeros(0)]
    for chunk in _CHUNK.finditer(text):
        words = chunk[0].split()
        try:
            parts.append(np.fromiter(map(float, words), float, len(words)))
        except ValueError:
            parts.append(np.array([_number(word) for word in words]))
    return np.concatenate(parts)


def whole(values: np.ndarray) -> Ints:
    if (values.dtype.kind == "f" and not (np.abs(values) < 2**53).all()) or (values % 1).any():
        raise InputError("", "is damaged: it has an index that is not a whole number")
    return values.astype(np.int64)


def quoted(text: bytes) -> str:
    return ascii(text.strip()[:40].decode("latin-1"))


def _number(word: bytes) -> float:
    if re.fullmatch(rb"(?i)[-+]?(nan\(\w*\)|1\.#(qnan|ind|inf)0*)", word):  # as Windows prints them
        return np.nan
    try:
        return float(word)
    except ValueError:
        advice = "; write decimals with a point, and part numbers with spaces" * (b"," in word)
        cause = f"is truncated or damaged: {quoted(word)} is not a number{advice}"
        raise InputError("", cause) from None
