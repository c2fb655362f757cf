"""Decorators that compile the hot loops with numba, and the cache that keeps them."""

import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_fingerprints: dict[str, str] = {}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: cached on disk, with the GIL released."""
    fingerprint = _fingerprint(function)
    root = _cache_root()
    if root is None:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(root / fingerprint)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = previous


def subroutine(function: Function) -> Function:
    """Compile a function that kernels call. It may neither allocate nor return an array.

    In exchange it skips reference counting, which costs more than most of these functions do.
    """
    _fingerprint(function)
    options: dict[str, Any] = {**_OPTIONS, "_nrt": False}
    compiled: Any = numba.njit(**options)(function)
    # numba would compile one more copy for each integer constant that a caller passes.
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda args, kwargs: resolve(
        tuple(map(numba.types.unliteral, args)), kwargs
    )
    return cast(Function, compiled)


def _fingerprint(function: Callable[..., Any]) -> str:
    """Hash a function's module together with the compiled modules that it imports from.

    numba's own cache looks at one file only, and would keep a caller whose callee has changed.
    """
    name = function.__module__
    if name not in _fingerprints:
        imported = {getattr(value, "__module__", "") for value in function.__globals__.values()}
        digest = hashlib.sha256(Path(sys.modules[name].__file__ or "").read_bytes())
        digest.update(repr(_OPTIONS).encode())
        for module in sorted(imported & _fingerprints.keys()):
            digest.update(_fingerprints[module].encode())
        _fingerprints[name] = digest.hexdigest()[:16]
    return _fingerprints[name]


@functools.cache
def _cache_root() -> Path | None:
    """The first folder that can hold compiled kernels. The install itself may be read-only."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for parent in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), user_cache)):
        folder = Path(parent) / "stl_admm_planner"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None
