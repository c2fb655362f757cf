"""Writes python.md from the public names' docstrings: `python -m docs.make_reference`."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

import stl_admm_planner

PAGE = Path(__file__).with_name("python.md")
_WIDTH = 96
_OPENING = """\
# Python

<!-- Made from the docstrings by `python -m docs.make_reference`. Edit those, not this page. -->

Import these names from `stl_admm_planner`. None of them needs ROS. The [tutorial](tutorial.md) and
the [cookbook](cookbook.md#replanning) have examples.

Units are metres, seconds and radians. `Floats`, `Ints` and `Bools` are numpy arrays. A `Shape` is a
`Box`, a `Polytope` or an `Ellipsoid`, and a `Map` is any of the classes whose names end so. A
`ScenarioSource` is a `Scenario`, the path of a [scenario file](scenarios.md#scenario-files), or a
mapping with that file's keys. Change a scenario or options with `dataclasses.replace`.

The first plan in a process loads the kernels, and the first on a machine compiles them. Neither
counts towards `time_limit` or `timing`."""
_COLUMNS = {"Args": "Argument", "Attributes": "Attribute", "Raises": "Raises"}


def page() -> str:
    public = {name: getattr(stl_admm_planner, name) for name in stl_admm_planner.__all__}
    groups = {
        "Functions": [name for name in public if not inspect.isclass(public[name])],
        "Classes": [name for name in public if inspect.isclass(public[name])],
    }
    parts = [_OPENING]
    for title, names in groups.items():
        links = ", ".join(f"[{name}](#{_anchor(name, title)})" for name in names)
        parts += [f"## {title}", textwrap.fill(links, _WIDTH, break_on_hyphens=False)]
        for name in names:
            kind = "class " if title == "Classes" else ""
            parts += [f"### {kind}{name}", *_entry(public[name])]
    return "\n\n".join(parts) + "\n"


def _anchor(name: str, group: str) -> str:
    return ("class-" if group == "Classes" else "") + name.lower()


def _definition(thing: object) -> ast.ClassDef | ast.FunctionDef:
    return ast.parse(inspect.getsource(thing)).body[0]


def _entry(thing: object) -> Iterator[str]:
    node = _definition(thing)
    if isinstance(node, ast.FunctionDef):
        yield _code(_signature(node.name, _parameters(node), node.returns))
        yield from _prose(node)
        return
    methods = {each.name: each for each in node.body if isinstance(each, ast.FunctionDef)}
    if "__init__" in methods:
        yield _code(_signature(node.name, _parameters(methods["__init__"])))
    elif hasattr(thing, "__dataclass_fields__"):
        yield _code(_signature(node.name, _fields(thing)))
    yield from _prose(node)
    for name, method in methods.items():
        if name == "__call__" or not name.startswith("_"):
            is_property = any("property" in ast.unparse(each) for each in method.decorator_list)
            call = f"({', '.join(p.split(':')[0] for p in _parameters(method))})"
            first, *rest = _prose(method)
            yield f"**`{node.name}.{name}{'' if is_property else call}`**: {first}"
            yield from rest


def _fields(kind: type) -> list[str]:
    bodies = [_definition(base).body for base in reversed(kind.__mro__[:-1])]
    fields = [ast.unparse(f) for body in bodies for f in body if isinstance(f, ast.AnnAssign)]
    fields = [re.sub(r"field\(default_factory=(\w+)\)", r"\1()", field) for field in fields]
    return ["*"] * all(field.kw_only for field in kind.__dataclass_fields__.values()) + fields


def _parameters(function: ast.FunctionDef) -> list[str]:
    def spelt(argument: ast.arg, default: ast.expr | None) -> str:
        return ast.unparse(argument) + (f" = {ast.unparse(default)}" if default else "")

    given = function.args
    defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults
    plain = [each for each in map(spelt, given.args, defaults) if each not in ("self", "cls")]
    named = list(map(spelt, given.kwonlyargs, given.kw_defaults))
    return plain + ["*"] * bool(named) + named


def _signature(name: str, parameters: list[str], returns: ast.expr | None = None) -> str:
    end = f") -> {ast.unparse(returns)}" if returns else ")"
    line = f"{name}({', '.join(parameters)}{end}"
    if len(line) <= _WIDTH:
        return line
    return "\n".join([f"{name}(", *(f"    {each}," for each in parameters), end])


def _code(text: str) -> str:
    return f"```\n{text}\n```"


def _prose(node: ast.ClassDef | ast.FunctionDef) -> Iterator[str]:
    """A docstring's paragraphs, with its lists of names as tables."""
    if not (docstring := ast.get_docstring(node)):
        raise ValueError(f"{node.name} is public, and has no docstring")
    for paragraph in docstring.split("\n\n"):
        title, _, body = paragraph.partition(":\n")
        if title in _COLUMNS:
            rows = [f"| {_COLUMNS[title]} | {'When' if title == 'Raises' else 'Meaning'} |"]
            rows.append("|---|---|")
            for item in re.split(r"\n(?=\S)", textwrap.dedent(body)):
                name, _, meaning = " ".join(item.split()).replace("|", "\\|").partition(": ")
                rows.append(f"| `{name}` | {meaning} |")
            yield "\n".join(rows)
        else:
            yield f"**Returns:** {' '.join(body.split())}" if title == "Returns" else paragraph


if __name__ == "__main__":
    PAGE.write_text(page())
