"""The one place where files are decoded, and where they are written whole or not at all."""

import codecs
import contextlib
import json
import os
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import yaml

from stl_admm_planner.errors import InputError

PathLike = str | os.PathLike[str]

_NULLS = ("", "~", "null", "Null", "NULL")
_STANDARD_TAG = "tag:yaml.org,2002:"


def read_bytes(path: PathLike) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(str(path), f"cannot be read: {error.strerror}") from None


@contextlib.contextmanager
def decoding(path: PathLike, kind: str) -> Iterator[None]:
    """Blame the file for whatever a library raises on reading it: they promise no one type."""
    try:
        yield
    except InputError:
        raise
    except ImportError as error:
        raise InputError(str(path), f"needs a package that is not installed: {error}") from None
    except Exception as error:
        detail = str(error).partition("\n")[0] or type(error).__name__
        raise InputError(str(path), f"is truncated, or is not {kind} ({detail})") from None


def read_text(path: PathLike) -> str:
    """A file's text: UTF-8, or UTF-16 where a byte-order mark says so."""
    data = read_bytes(path)
    try:
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise InputError(str(path), f"is not UTF-8 or UTF-16 text (byte {error.start})") from None


def read_document(path: PathLike) -> Any:
    """A JSON or YAML file as dicts and lists. YAML scalars stay text, for the schema to read."""
    text = read_text(path)
    try:
        try:
            return json.loads(text, object_pairs_hook=_unique)
        except json.JSONDecodeError:
            if Path(path).suffix.lower() == ".json":
                raise
            return yaml.load(text, _TextLoader)
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}, column {error.colno}: {error.msg}"
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        cause = f"line {mark.line + 1}, column {mark.column + 1}: " if mark else ""
        cause += ", ".join(filter(None, (error.context, error.problem)))
    except (yaml.YAMLError, ValueError) as error:
        cause = str(error).splitlines()[0]
    except RecursionError:
        cause = "is nested too deeply"
    raise InputError(str(path), cause)


def write_file(path: PathLike, data: bytes) -> None:
    """Replace a file in one step, so that no reader ever sees half of it."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe, or /dev/stdout
            Path(path).write_bytes(data)
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{uuid.uuid4().hex}.part")
        try:
            draft.write_bytes(data)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(str(path), f"cannot be written: {error.strerror}") from None


def _unique(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    mapping = {}
    for key, value in pairs:
        if key in mapping:
            raise ValueError(f"the key '{key}' is repeated; keep one")
        mapping[key] = value
    return mapping


class _TextLoader(yaml.BaseLoader):
    """Makes none of YAML 1.1's guesses, by which `no` is false and `1e-3` is not a number."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()
        tag = getattr(event, "tag", None)
        if tag and not tag.startswith(_STANDARD_TAG):
            raise _error("YAML reads a leading '!' as a tag; put the value in quotes", event)
        return super().compose_node(parent, index)

    def construct_scalar(self, node: Any) -> Any:
        return None if node.style is None and node.value in _NULLS else node.value

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        mapping = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _error("a key must be a name", key)
            if key.value in mapping:
                raise _error(f"the key '{key.value}' is repeated; keep one", key)
            mapping[key.value] = self.construct_object(value, deep)
        return mapping


def _error(problem: str, place: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=place.start_mark)
