"""Decorators that compile the hot loops with numba.

They lean on numba's internals to cache and to shorten compilation. If those have changed, they use
its public decorator alone, and without its cache, which would keep stale kernels.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from stl_admm_planner.runtime.kernel_cache import KernelCache, cache_root, warn_of_new_numba
from stl_admm_planner.runtime.linking import can_link, pipeline

Function = TypeVar("Function", bound=Callable[..., Any])

_PUBLIC = {"nogil": True, "error_model": "numpy"}
_KERNEL = {**_PUBLIC, "no_cfunc_wrapper": True}
_ALLOCATING = {**_KERNEL, "no_cpython_wrapper": True}
_SUBROUTINE = {**_ALLOCATING, "_nrt": False}
_INLINED = {**_SUBROUTINE, "forceinline": True}
_HOOKS = ("_cache", "_compile_for_args", "_insert", "get_call_template")

DECLARED: set[str] = set()  # the names of the kernels and subroutines, to count progress by


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: cached on disk, with the GIL released."""
    if not _knows_internals():
        return _plain(function)
    DECLARED.add(name_of(function))
    compiled = _jit(function, {**_KERNEL, "pipeline_class": pipeline(True)})
    if (folder := cache_root()) is not None:
        compiled._cache = KernelCache(compiled, folder)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Compile a function that kernels call. It may neither allocate nor return an array.

    In exchange it skips reference counting, which costs more than most of these functions do.
    """
    return _called_by_kernels(function, _SUBROUTINE)


def inlined(function: Function) -> Function:
    """A `subroutine` that is written into its caller, for an inner loop.

    A call copies each field of each array in its named tuples, which can cost more than its work.
    """
    return _called_by_kernels(function, _INLINED)


def allocating(function: Function) -> Function:
    """A `subroutine` that makes arrays, and so counts references."""
    return _called_by_kernels(function, _ALLOCATING)


def _called_by_kernels(function: Function, options: dict[str, Any]) -> Function:
    if not _knows_internals():
        return _plain(function)
    DECLARED.add(name_of(function))
    compiled = _jit(function, {**options, "pipeline_class": pipeline(False)})
    # numba would compile one more copy for each integer constant that a caller passes.
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda args, *rest, **named: resolve(
        tuple(map(numba.types.unliteral, args)), *rest, **named
    )
    # Its Python wrapper would take longer to compile than it does, so Python calls get a twin.
    twin = functools.cache(lambda: _jit(function, _KERNEL))
    compiled._insert = lambda *signature, **named: None
    compiled._compile_for_args = lambda *arguments, **named: twin()
    return cast(Function, compiled)


def keeps_kernels() -> bool:
    """Whether what one process compiles, another can load."""
    return _knows_internals() and cache_root() is not None


def name_of(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}"


def _jit(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return numba.njit(**options)(function)


def _plain(function: Function) -> Function:
    if not numba.config.DISABLE_JIT:
        warn_of_new_numba()
        return cast(Function, _jit(function, _PUBLIC))

    @functools.wraps(function)
    def interpreted(*arguments: Any, **named: Any) -> Any:
        with np.errstate(all="ignore"):  # compiled code makes its infinities in silence
            return function(*arguments, **named)

    return cast(Function, interpreted)


@functools.cache
def _knows_internals() -> bool:
    """Whether numba has each option and hook that is used here. With the JIT off it has none."""
    try:
        probe = _jit(lambda: None, _SUBROUTINE)
        has_options = all(hasattr(probe.targetdescr.options, name) for name in _SUBROUTINE)
    except Exception:
        return False
    return has_options and can_link() and all(hasattr(probe, name) for name in _HOOKS)
