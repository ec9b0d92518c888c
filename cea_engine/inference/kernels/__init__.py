"""The decorators that every numba kernel is compiled with."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from cea_engine.inference.kernel_cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise; infinities and NaNs keep their meaning.
# Without numba's runtime a kernel cannot allocate, and pays for no reference counts.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def step(function: Function) -> Function:
    """A function that only other kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def in_order(function: Function) -> Function:
    """A step that sums over spare room too. Reordered, its rounding would depend on how much there is."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS | {"fastmath": False})(function))


def inlined(function: Function) -> Function:
    """A step inside a hot loop, where a call would cost more than its work or prevent vectorising."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """A function that Python calls. It releases the GIL and is cached on disk."""
    config: Any = numba.config
    previous = config.CACHE_DIR
    package = function.__module__.removeprefix("cea_engine.").removeprefix("models.").split(".")[0]
    config.CACHE_DIR = str(cache_folder(package))
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = previous
