"""Has LLVM optimise each kernel once, as a whole program, with the subroutines that it calls.

Left to itself, numba optimises every subroutine and makes machine code of it, and then does both
again inside each caller, at every depth. That is a quarter of the time that compiling takes.
"""

import functools
from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler

_LIBRARY_HOOKS = (
    "_optimize_final_module",
    "_finalize_final_module",
    "_finalize_dynamic_globals",
    "_ensure_finalized",
    "get_pointer_to_function",
)


def can_link() -> bool:
    """Whether numba has all that is overridden here."""
    library = getattr(codegen, "JITCodeLibrary", None)
    has_pipelines = hasattr(getattr(compiler, "Compiler", None), "define_pipelines")
    return has_pipelines and all(hasattr(library, name) for name in _LIBRARY_HOOKS)


@functools.cache
def pipeline(is_kernel: bool) -> type:
    """The `pipeline_class` of a kernel, or of a subroutine."""
    library = type("Library", (_Whole if is_kernel else _Part, codegen.JITCodeLibrary), {})

    def define_pipelines(self: Any) -> Any:
        state = self.state
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return compiler.Compiler.define_pipelines(self)

    return type("Pipeline", (compiler.Compiler,), {"define_pipelines": define_pipelines})


class _Part:
    """A subroutine's code, which is only ever linked into others."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self: Any) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self: Any, name: str) -> int:
        self._ensure_finalized()
        self._codegen = SimpleNamespace(set_env=lambda *_: None)  # it has no address to write to
        return 0


class _Whole:
    """A kernel's code. Its subroutines are private, so LLVM may drop arguments that are unused."""

    def _optimize_final_module(self: Any) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and function.name.startswith("_ZN"):
                # An "internal" one keeps its name, and the JIT would link later callers to it.
                function.linkage = "private"
        codegen.JITCodeLibrary._optimize_final_module(self)
