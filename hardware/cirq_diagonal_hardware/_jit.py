"""Kernels that numba compiles on first use."""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_lock = threading.Lock()
_helpers: list[Callable[..., Any]] = []


def kernel(function: Function) -> Function:
    """Compiles `function` when it is first called. It releases the GIL, so threads use all cores.

    A kernel may call the functions marked `@helper` in its own module, and no others: numba's cache
    notices changes to that one file only.
    """
    compiled: list[Callable[..., Any]] = []

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        if not compiled:
            with _lock:
                if not compiled:
                    compiled.append(_compile(function))
        return compiled[0](*args)

    return cast(Function, call)


def helper(function: Function) -> Function:
    """Makes a function callable from kernels. It may not allocate, and so counts no references."""
    _helpers.append(function)
    return function


def _compile(function: Callable[..., Any]) -> Callable[..., Any]:
    import numba.extending

    while _helpers:
        numba.extending.register_jitable(error_model="numpy", _nrt=False)(_helpers.pop())
    try:
        return numba.njit(nogil=True, error_model="numpy", cache=True)(function)
    except RuntimeError:
        # Neither the install folder nor the user's cache folder can be written.
        return numba.njit(nogil=True, error_model="numpy")(function)
