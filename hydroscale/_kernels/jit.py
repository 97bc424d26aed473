"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Makes an int64 of a constant or a narrow field. numba would compile a function again for each of those types.
integer = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def helper(function: Function) -> Function:
    """For a function that only kernels call, and that allocates and returns no array.

    numba would otherwise count references to each array of a named tuple on every call, which costs more than
    most of these functions do. Leaving out the wrappers for Python shortens the first run.
    """
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))
