"""Run a kernel under each of several numbas that a later release might be, and print what happened as JSON.

It is a script, since the alterations must reach no other test. Its argument is an empty folder.
"""

import importlib
import json
import shutil
import sys
import warnings
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import caching, cpu, dispatcher, runtime

JIT = Path(__file__).parents[2] / "hydroscale" / "_kernels" / "jit.py"
HELPER = """
from .jit import helper

@helper
def scaled(values, index):
    return {} * values[index]
"""
KERNEL = """
from .helpers import scaled
from .jit import kernel

@kernel
def total(values):
    return scaled(values, 0) + scaled(values, 1)
"""


def without_options(patch):
    for name in ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper"):
        patch.delattr(next(base for base in cpu.CPUTargetOptions.__mro__ if name in vars(base)), name)


def without_any(patch):
    without_options(patch)
    patch.delattr(caching, "FunctionCache")
    patch.delattr(runtime, "rtsys")


def with_renamed_cache(patch):
    """The dispatcher keeps its cache under another name."""

    def read(self):
        if sys._getframe(1).f_globals is not vars(dispatcher):
            raise AttributeError("_cache")
        return self.renamed

    renamed = property(read, lambda self, cache: setattr(self, "renamed", cache))
    patch.setattr(dispatcher.Dispatcher, "_cache", renamed, raising=False)


def with_unused_key(patch):
    """The cache has `_index_key` still, but never asks it. Nothing fails, so this is the one that could go stale."""
    key = caching.Cache._index_key

    def load(self, signature, context):
        data = self._cache_file.load(key(self, signature, context.codegen()))
        return data and self._impl.rebuild(context, data)

    def save(self, signature, result):
        self._cache_file.save(key(self, signature, result.codegen), self._impl.reduce(result))

    patch.setattr(caching.Cache, "_load_overload", load)
    patch.setattr(caching.Cache, "_save_overload", save)


def with_one_more_argument(owner, name):
    return lambda patch: patch.setattr(owner, name, lambda self, first, second, third: None)


ALTERATIONS = {
    "nothing_private": without_any,
    "unchanged": lambda patch: None,
    "no_options": without_options,
    "no_index_key": lambda patch: patch.delattr(caching.Cache, "_index_key"),
    "no_load_overload": lambda patch: patch.delattr(caching.Cache, "_load_overload"),
    "no_rtsys": lambda patch: patch.delattr(runtime, "rtsys"),
    "renamed_cache": with_renamed_cache,
    "unused_key": with_unused_key,
    "other_constructor": with_one_more_argument(caching.Cache, "__init__"),
    "other_index_key": with_one_more_argument(caching.Cache, "_index_key"),
    "other_load_overload": with_one_more_argument(caching.Cache, "_load_overload"),
}


def run(package, scale):
    """Import the package afresh, as a new process would, with a helper that multiplies by the scale."""
    (package / "helpers.py").write_text(HELPER.format(scale))
    for name in [name for name in sys.modules if name.partition(".")[0] == package.name]:
        del sys.modules[name]
    importlib.invalidate_caches()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        total = importlib.import_module(f"{package.name}.kernels").total
        answer = total(np.array([1, 2]))
    return {
        "answer": answer,
        "was_cached": bool(total._cache_hits),
        "has_warned": any("cannot use the cache" in str(warning.message) for warning in caught),
    }


def main(folder):
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True  # Python would miss a second edit within one second
    numba.config.CACHE_DIR = ""
    numba.njit(lambda: None)()  # numba imports some of its own modules late, and those need what is taken away
    results = {}
    for name, alter in ALTERATIONS.items():
        package = folder / name
        package.mkdir()
        shutil.copy(JIT, package)
        (package / "kernels.py").write_text(KERNEL)
        with pytest.MonkeyPatch.context() as patch:
            alter(patch)
            results[name] = [run(package, scale) for scale in (10, 10, 100)]
    json.dump(results, sys.stdout)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
