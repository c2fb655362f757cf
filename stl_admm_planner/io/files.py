"""The one place where files are read, and where they are written whole or not at all."""

import contextlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.io.text_yaml import load_yaml, unique
from stl_admm_planner.runtime.atomic import write_whole
from stl_admm_planner.runtime.size_limits import (
    MAX_JSON_BYTES,
    MAX_MAP_BYTES,
    MAX_YAML_BYTES,
    check_size,
)

PathLike = str | os.PathLike[str]
_PACKAGES = {"lzf": "python-neo-lzf", "PIL": "pillow"}


def read_bytes(path: PathLike, limit: int = MAX_MAP_BYTES) -> bytes:
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            check_size(str(path), size, limit, "bytes")
            data = file.read() if size else file.read(limit + 1)  # a pipe has no size
    except InputError:
        raise
    except OSError as error:
        raise InputError(str(path), f"cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(ascii(str(path)), "is not a file name") from None
    check_size(str(path), len(data), limit, "bytes or more")
    return data


def named_file(folder: Path, name: str, field: str) -> Path:
    """The file that another one names, relative to its folder and maybe as on Windows."""
    if os.path.exists(folder / name):
        return folder / name
    if re.search(r"[\x00-\x1f\x85\xa0\u2028\u2029]", name):
        cause = "in double quotes a backslash begins an escape, so write / instead"
        raise InputError(field, f"{name!r} holds a control character: {cause}")
    if os.name != "nt" and re.match(r"[A-Za-z]:[\\/]", name):
        raise InputError(field, f"{name} is on a Windows drive; name it relative to this file")
    return folder / name.replace("\\", "/")


@contextlib.contextmanager
def decoding(path: PathLike, kind: str) -> Iterator[None]:
    """Blame the file for whatever reading it raises. Only an InputError's words are passed on."""
    try:
        with np.errstate(all="ignore"):  # what is not finite is refused once it has been read
            yield
    except InputError as error:
        raise InputError(str(path), str(error)) from None
    except ImportError as error:
        package = _PACKAGES.get(error.name or "", error.name)
        raise InputError(str(path), f"needs the package {package}: install it with pip") from None
    except RecursionError:
        raise InputError(str(path), "is nested too deeply, or is part of itself") from None
    except MemoryError:
        raise InputError(str(path), "is too large for the memory that is free") from None
    except Exception:
        raise InputError(str(path), f"is truncated, or is not {kind}") from None


def read_document(path: PathLike) -> Any:
    """A JSON or YAML file as dicts and lists. YAML scalars stay text, for the schema to read."""
    data = read_bytes(path, MAX_JSON_BYTES)
    text = decoded(path, data)
    if not text.strip():
        raise InputError(str(path), "is empty")
    try:
        try:
            return json.loads(text, object_pairs_hook=unique)
        except json.JSONDecodeError:
            if Path(path).suffix.lower() == ".json":
                raise
            check_size(str(path), len(data), MAX_YAML_BYTES, "bytes of YAML")
            return load_yaml(text)
    except InputError as error:
        cause = error.cause
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}, column {error.colno}: is not valid JSON here. Check the "
        cause += "brackets and quotes. JSON allows no comments, trailing commas or other text"
    except (ValueError, OverflowError):
        cause = "holds a number or an escape that is too large"
    except RecursionError:
        cause = "is nested too deeply"
    raise InputError(str(path), cause)


def write_file(path: PathLike, data: bytes) -> None:
    """Replace a file in one step, so that no reader ever sees half of it."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe, or /dev/stdout
            Path(path).write_bytes(data)
            return
        write_whole(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise InputError(str(path), f"cannot be written: {error.strerror}") from None


def decoded(path: PathLike, data: bytes) -> str:
    encoding = json.detect_encoding(data)  # by the byte-order mark, or else by the zero bytes
    try:
        return data.decode(encoding).lstrip("\N{ZERO WIDTH NO-BREAK SPACE}")
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        cause = f"is not UTF-8 or UTF-16 text (line {line}); save it as UTF-8"
        raise InputError(str(path), cause) from None
