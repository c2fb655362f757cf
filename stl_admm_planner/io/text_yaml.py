"""YAML whose scalars stay text, so that the key decides how a value is read."""

import re
import sys
from collections.abc import Iterable
from typing import Any

import yaml

from stl_admm_planner.errors import InputError
from stl_admm_planner.runtime.size_limits import MAX_ALIASED_VALUES

_NULLS = ("", "~", "null", "Null", "NULL")
_TAG = re.compile(r"!!(?:(?:str|int|float|bool|null|seq|map)\s|python/)")
_TASK_ADVICE = "to keep a task from YAML, write `task: |` and indent it on the lines below"


def load_yaml(text: str) -> Any:
    # Text copied from a web page has no-break spaces, which YAML would take for letters.
    text = re.sub(r"(?m)(?:^|(?<=[:,-]))[ \xa0]+", lambda run: " " * len(run[0]), text)
    try:
        return yaml.load(text, _TextLoader)
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError("", f"line {line}: holds a control character; delete it") from None
    except yaml.MarkedYAMLError as error:
        raise InputError("", _explained(error, text)) from None


def _explained(error: yaml.MarkedYAMLError, text: str) -> str:
    mark, opened = error.problem_mark, error.context_mark
    if mark is None:
        return "is not valid YAML"
    before, here = text[: mark.index], text[mark.index : mark.index + 1]
    if isinstance(error, _Refusal):
        cause = str(error.problem)
    elif here == "\t":
        cause = "is indented with a tab; use spaces"
    elif before.endswith("\\"):
        cause = "in double quotes a backslash begins an escape, so write / instead"
    elif text.startswith("---", mark.index):
        cause = "begins a second document; keep one"
    elif opened and text[opened.index : opened.index + 1] in ("[", "{", '"', "'"):
        cause = (
            f"the {text[opened.index]} of line {opened.line + 1} is not closed, or lacks a comma"
        )
    else:
        cause = "is not valid YAML here; check the indentation, colons and quotes up to this place"
    if re.findall(r"(?m)^(\w+):", before)[-1:] == ["task"] and before[-1] != "\n":
        cause += f"; {_TASK_ADVICE}"
    return f"line {mark.line + 1}, column {mark.column + 1}: {cause}"


def dump_task(task: str) -> str:
    """The `task` entry, with no line folded: a comment ends where its line does."""
    style = "|" if "\n" in task else '"'
    return "task: " + yaml.safe_dump(
        task, default_style=style, allow_unicode=True, width=sys.maxsize
    ).removesuffix("...\n")


def unique(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    mapping = {}
    for key, value in pairs:
        if key in mapping:
            raise InputError("", _repeated(key))
        mapping[key] = value
    return mapping


class _Refusal(yaml.MarkedYAMLError):
    """A problem in our own words, which unlike PyYAML's are meant for users."""


class _TextLoader(yaml.BaseLoader):
    """Makes none of YAML 1.1's guesses, by which `no` is false and `1e-3` is not a number."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._text = text
        self._values = self._aliased = 0  # both as if every alias were written out
        self._sizes: dict[str, int] = {}

    def fetch_tag(self) -> None:
        """No file of ours has tags of its own, so `!Door U Key` is text."""
        if _TAG.match(self.prefix(12)):
            super().fetch_tag()
        else:
            self.fetch_plain()

    def scan_to_next_token(self) -> None:
        """YAML allows a tab wherever it is not indentation, but PyYAML does not."""
        super().scan_to_next_token()
        while self.peek() == "\t" and (self.flow_level or not self.allow_simple_key):
            self.forward()
            super().scan_to_next_token()

    def compose_node(self, parent: Any, index: Any) -> Any:
        event, before = self.peek_event(), self._values
        node = super().compose_node(parent, index)
        if isinstance(event, yaml.AliasEvent):
            size = self._sizes.get(event.anchor or "")
            if size is None:
                raise _error("an alias cannot be part of what it names", event)
            self._values, self._aliased = before + size, self._aliased + size
            if self._aliased > MAX_ALIASED_VALUES:
                raise _error(f"aliases repeat more than {MAX_ALIASED_VALUES:,} values", event)
        else:
            self._values += 1
            if event.anchor:
                self._sizes[event.anchor] = self._values - before
        return node

    def construct_scalar(self, node: Any) -> Any:
        return None if node.style is None and node.value in _NULLS else node.value

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        mapping = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _error("a key must be a name", key)
            if key.value in mapping:
                raise _error(_repeated(key.value), key)
            if key.value == "task" and isinstance(value, yaml.ScalarNode):
                self._check_comments(value)
            mapping[key.value] = self.construct_object(value, deep)
        bases = mapping.pop("<<", [])
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise _error("'<<' merges only mappings", node)
            mapping = base | mapping
        return mapping

    def _check_comments(self, task: Any) -> None:
        """Where YAML joins lines, a comment would swallow the rest of the task unnoticed."""
        source = self._text[task.start_mark.index : task.end_mark.index]
        lines = source.rstrip("\"' \t\r\n").splitlines()[task.style == ">" : -1]
        if task.style != "|" and any("#" in line for line in lines):
            raise _error("YAML joins these lines, so a comment would hide the rest", task)


def _repeated(key: str) -> str:
    return f"the key '{key}' is repeated; keep one"


def _error(problem: str, place: Any) -> yaml.MarkedYAMLError:
    return _Refusal(problem=problem, problem_mark=place.start_mark)
