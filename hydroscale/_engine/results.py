"""Hand a finished store to a Python caller."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from hydroscale._io.store import open_store
from hydroscale._types import Location

if TYPE_CHECKING:
    import xarray as xr


def build_and_open(build: Callable[[Path], None], out: Location | None) -> xr.DataTree:
    """The store that `build` writes: lazily from `out`, or without one loaded from a temporary folder."""
    if out is not None:
        build(Path(out))
        return open_store(Path(out).absolute(), is_lazy=True)
    with TemporaryDirectory(prefix="hydroscale-") as folder:
        build(Path(folder, "result.zarr"))
        tree = open_store(Path(folder, "result.zarr"), is_lazy=False)
        for node in tree.subtree:  # `DataTree.load` skips a variable that has the name of a group
            for variable in node.variables.values():
                variable.load()
        return tree
