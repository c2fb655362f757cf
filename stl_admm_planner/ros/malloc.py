"""Hands freed memory back to the system."""

import ctypes
import sys

_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def trim_heap() -> None:
    """glibc keeps what each thread has freed, so a node that covers many maps would swell."""
    if _TRIM is not None:
        _TRIM(ctypes.c_size_t(0))
