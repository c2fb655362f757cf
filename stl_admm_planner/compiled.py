"""Decorators that compile the hot loops with numba, and the cache that keeps them."""

import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_IMPORT = re.compile(rb"^from (stl_admm_planner\S*) import", re.MULTILINE)
_READ_BY_KERNELS = re.compile(rb"@kernel|@subroutine|NamedTuple")


class _Locator(caching.UserProvidedCacheLocator):
    """Files a kernel under its fingerprint alone, so every copy of one source shares it."""

    def __init__(self, function: Callable[..., Any], source: str) -> None:
        super().__init__(function, source)
        self._cache_path = str((cache_root() or Path()) / _fingerprint(function.__module__))

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "_Locator":
        return cls(function, source)

    def get_source_stamp(self) -> int:
        return 0


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import all that compiling needs, which takes longer than loading."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: cached on disk, with the GIL released."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    if cache_root() is not None:
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Compile a function that kernels call. It may neither allocate nor return an array.

    In exchange it skips reference counting, which costs more than most of these functions do.
    """
    options: dict[str, Any] = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    # numba would compile one more copy for each integer constant that a caller passes.
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda args, kwargs: resolve(
        tuple(map(numba.types.unliteral, args)), kwargs
    )
    # Its Python wrapper would take longer to compile than it does, so Python calls get a twin.
    twin = functools.cache(lambda: numba.njit(**_OPTIONS)(function))
    compiled._insert = lambda *signature: None
    compiled._compile_for_args = lambda *arguments: twin()
    return cast(Function, compiled)


@functools.cache
def _fingerprint(module: str) -> str:
    """Hash a module together with the kernels and named tuples that it imports.

    numba's own cache looks at one file only, and would keep a caller whose callee has changed.
    """
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    if not _READ_BY_KERNELS.search(source):
        return ""
    digest = hashlib.sha256(source + numba.__version__.encode())
    for imported in _IMPORT.findall(source):
        digest.update(_fingerprint(imported.decode()).encode())
    return digest.hexdigest()[:16]


@functools.cache
def cache_root() -> Path | None:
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
