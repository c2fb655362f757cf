"""A digest of all that numba freezes into a compiled function, and of nothing else.

numba's own cache looks at one file, and would keep a kernel whose callee or constant has changed.
"""

import dis
import functools
import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.extending import is_jitted


def kernel_key(function: Any, arguments: tuple[Any, ...], platform: object) -> str:
    """Of a jitted function, for these numba types. Line numbers and paths play no part."""
    walk = _Walk(function.py_func.__module__.partition(".")[0])
    parts = platform, walk.describe(function), [_layout(each) for each in arguments]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


class _Walk:
    """Describes a value and all that it reads. Only one package's Python code is looked into."""

    def __init__(self, package: str) -> None:
        self._package = package
        self._seen: dict[FunctionType, int] = {}

    def describe(self, value: Any) -> object:
        if is_jitted(value):
            return sorted(value.targetoptions.items()), self._function(value.py_func)
        if isinstance(value, FunctionType) and value.__module__.partition(".")[0] == self._package:
            return self._function(value)
        if isinstance(value, np.ndarray):  # its repr is rounded and shortened
            digest = hashlib.sha256(value.tobytes()).hexdigest()
            return value.dtype.descr, value.shape, value.strides, digest
        if isinstance(value, np.generic):
            return value.dtype.descr, value.tobytes()
        if isinstance(value, tuple):
            return self.describe(type(value)), [self.describe(each) for each in value]
        if isinstance(value, type):  # such as a named tuple, or an enumeration
            contents = {
                **getattr(value, "_field_defaults", {}),
                **getattr(value, "__members__", {}),
            }
            described = {name: self.describe(each) for name, each in contents.items()}
            return _name(value), getattr(value, "_fields", ()), described
        if isinstance(value, ModuleType) or (callable(value) and hasattr(value, "__name__")):
            return _name(value)
        return repr(value)

    def _function(self, function: FunctionType) -> object:
        if function in self._seen:
            return self._seen[function]
        self._seen[function] = len(self._seen)
        code, paths = _read(function.__code__)
        values = [
            function.__defaults__,
            tuple((function.__kwdefaults__ or {}).items()),
            *(cell.cell_contents for cell in function.__closure__ or ()),
            *(_look_up(path, function.__globals__) for path in paths),
        ]
        return _name(function), code, [self.describe(each) for each in values]


@functools.cache
def _read(code: CodeType) -> tuple[str, list[tuple[str, ...]]]:
    """A digest of the code, and each global that it loads, with the attributes taken from it."""
    paths, constants = list(_global_paths(code)), []
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            constant, inner = _read(constant)
            paths += inner
        constants.append(sorted(map(repr, constant)) if type(constant) is frozenset else constant)
    handlers = getattr(code, "co_exceptiontable", b"")
    parts = code.co_code, handlers, constants, code.co_names, code.co_varnames, code.co_argcount
    return hashlib.sha256(repr(parts).encode()).hexdigest(), list(dict.fromkeys(paths))


def _global_paths(code: CodeType) -> Iterator[tuple[str, ...]]:
    path: tuple[str, ...] = ()
    for step in dis.get_instructions(code):
        if path and step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            path += (step.argval,)
        elif step.opname != "EXTENDED_ARG":
            if path:
                yield path
            path = (step.argval,) if step.opname == "LOAD_GLOBAL" else ()


def _look_up(path: tuple[str, ...], namespace: dict[str, Any]) -> Any:
    """The value at the end of a chain of modules. A builtin gives None."""
    value = namespace.get(path[0])
    for name in path[1:]:
        if not isinstance(value, ModuleType):
            break
        value = getattr(value, name, None)
    return value


def _layout(kind: Any) -> object:
    """A type's name leaves out a named tuple's fields, whose order is compiled in."""
    if isinstance(kind, types.BaseNamedTuple):
        return _name(kind.instance_class), kind.fields, [_layout(each) for each in kind]
    return [_layout(each) for each in kind] if isinstance(kind, types.BaseTuple) else str(kind)


def _name(value: Any) -> str:
    return f"{getattr(value, '__module__', '')}.{getattr(value, '__qualname__', value.__name__)}"
