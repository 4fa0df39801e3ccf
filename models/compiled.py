"""Loops that Numba compiles. Loading it takes half a second, so only a module of kernels imports this one."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Sums may be reordered, which lets the processor work on several numbers at once. Infinities keep their meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy", "nogil": True}


def compiled(kernel: Kernel) -> Kernel:
    """On first use. The machine code is kept beside the source or in the user's cache, where either can be written."""
    try:
        return cast("Kernel", numba.njit(cache=True, **_OPTIONS)(kernel))
    except RuntimeError:
        return cast("Kernel", numba.njit(**_OPTIONS)(kernel))
