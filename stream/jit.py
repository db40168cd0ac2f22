"""How every numba kernel is compiled: cached on disk, and without the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_F = TypeVar("_F", bound=Callable[..., Any])


def kernel(function: _F) -> _F:
    """Compile with IEEE arithmetic: NaN and infinity behave, and dividing by zero raises nothing."""
    return cast(_F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def summing_kernel(function: _F) -> _F:
    """Like ``kernel``, but sums may be reordered, which lets the compiler vectorise them."""
    options = {"cache": True, "nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
    return cast(_F, numba.njit(**options)(function))


def inlined(function: _F) -> _F:
    """A step of a kernel's inner loop. It may allocate nothing, so it need not count array references."""
    return cast(_F, numba.njit(error_model="numpy", forceinline=True, _nrt=False)(function))
