"""The one way kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Serial and GIL-free: two threads in a parallel=True kernel abort the process.
# Sums may be reordered so that they vectorise, but infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_VECTORISED: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}, "forceinline": True}


def kernel(function: Function) -> Function:
    """Compile with strict floating point, for code that compares times."""
    return _compiled(function, _OPTIONS)


def vector_kernel(function: Function) -> Function:
    """Compile with reordered sums, for inner products.

    Another kernel that calls it always inlines it. Otherwise a caller fresh from the compiler and one loaded
    from the cache run differently optimised copies of it, and their sums differ in the last bits.
    """
    return _compiled(function, _OPTIONS | _VECTORISED)


def _compiled(function: Function, options: dict[str, Any]) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no cache folder is writable, so compile in each process
        return cast(Function, numba.njit(**options)(function))
