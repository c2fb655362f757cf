"""Keeps each compiled kernel in a file named by its key, which every copy of a source shares."""

import contextlib
import functools
import logging
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np

from stl_admm_planner.runtime import simd
from stl_admm_planner.runtime.atomic import write_whole
from stl_admm_planner.runtime.kernel_key import kernel_key

_FORMAT = 3  # raise it with any change to what a file holds
_SIMD = Path(simd.__file__).read_text()  # how batches are compiled, which no kernel's code shows

UNSAVED: list[str] = []  # for each kernel that this process compiled and could not keep, why
_this_thread = threading.local()


@contextlib.contextmanager
def on_first_miss(fill: Callable[[], None]) -> Iterator[None]:
    """When this thread first lacks a kernel, call `fill` and look again before compiling it."""
    _this_thread.fill = fill
    try:
        yield
    finally:
        vars(_this_thread).pop("fill", None)


class KernelCache:
    """Stands in for a numba dispatcher's `_cache`. Whatever fails here only costs compiling."""

    def __init__(self, dispatcher: Any, folder: Path) -> None:
        self._dispatcher, self.cache_path = dispatcher, folder

    def load_overload(self, signature: Any, context: Any) -> Any:
        loaded = self._load(signature, context)
        if loaded is None and (fill := vars(_this_thread).pop("fill", None)):
            fill()
            return self._load(signature, context)
        return loaded

    def _load(self, signature: Any, context: Any) -> Any:
        """Unlike numba's, this does not first import all that compiling needs, which is slow."""
        try:
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            parts = pickle.loads(self._file(signature).read_bytes())
            rtsys.initialize(context)
            return CompileResult._rebuild(context, *parts)
        except (OSError, EOFError, pickle.UnpicklingError):  # absent or damaged, so written anew
            return None
        except Exception:
            warn_of_new_numba()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            from numba.core.serialize import dumps

            if not compiled.library.has_dynamic_globals:  # addresses hold in one process only
                write_whole(self._file(signature), dumps(compiled._reduce()))
        except OSError as error:  # such as a full disk
            UNSAVED.append(error.strerror or str(error))
        except Exception:
            UNSAVED.append(f"numba {numba.__version__} is too new")
            warn_of_new_numba()

    def flush(self) -> None:
        """Nothing goes stale: changed code has another key."""

    def _file(self, signature: Any) -> Path:
        processor = self._dispatcher.targetctx.codegen().magic_tuple()
        versions = _FORMAT, sys.implementation.cache_tag, numba.__version__, np.__version__
        arguments = tuple(getattr(signature, "args", signature))
        key = kernel_key(self._dispatcher, arguments, (processor, versions, _SIMD))
        return self.cache_path / f"{self._dispatcher.__name__}-{key}"


def cache_folders() -> list[Path]:
    """Where kernels may be kept, in order of preference."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    parents = filter(None, (os.environ.get("NUMBA_CACHE_DIR"), user_cache))
    return [Path(parent) / "stl_admm_planner" for parent in parents]


@functools.cache
def cache_root() -> Path | None:
    """The first folder that can hold compiled kernels. The install itself may be read-only."""
    for folder in cache_folders():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


@functools.cache
def warn_of_new_numba() -> None:
    logging.getLogger(__name__).warning(
        "Compiled kernels cannot be kept with numba %s, so every run compiles them again. "
        "Install an earlier numba, or a later stl_admm_planner.",
        numba.__version__,
    )
