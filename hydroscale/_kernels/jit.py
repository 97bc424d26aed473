"""How every kernel is compiled."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])
SOURCES = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.rglob("*.py"))))).hexdigest()

# Makes an int64 of a constant or a narrow field. numba would compile a function again for each of those types.
integer = cast(Callable[[Any], int], np.int64)


class _SharedCache(FunctionCache):
    def _index_key(self, signature: object, codegen: object) -> tuple[object, ...]:
        """numba notices neither bounds checks, nor a change to what a kernel calls in another file."""
        return *super()._index_key(signature, codegen), SOURCES, os.environ.get("NUMBA_BOUNDSCHECK")

    def load_overload(self, signature: object, context: object) -> Any:
        """numba would first import all that it can compile, and SciPy's BLAS, which takes over half a second."""
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)

    def save_overload(self, signature: object, result: object) -> None:
        """Two workers that save a kernel for different types or processors at once would mix up their files."""
        # A full disk, or one without locks, costs only the cache.
        with suppress(OSError, NotImplementedError), FileLock(Path(self.cache_path, "lock")):
            super().save_overload(signature, result)


def kernel(function: Function) -> Function:
    options: dict[str, Any] = {"no_cfunc_wrapper": True}
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # numba tries the package's folder and then the user's cache. If it may write to neither, each run compiles.
    with suppress(RuntimeError):
        compiled._cache = _SharedCache(function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """For a function that only kernels call, and that allocates and returns no array.

    numba would otherwise count references to each array of a named tuple on every call, which costs more than
    most of these functions do. Leaving out the wrappers for Python shortens the first run.
    """
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))
