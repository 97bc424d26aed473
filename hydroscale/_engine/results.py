"""Hand a finished store to a Python caller."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydroscale._engine.staging import spare_folder
from hydroscale._io.locations import as_path
from hydroscale._io.store import open_store

if TYPE_CHECKING:
    import xarray as xr


def build_and_open(write: Callable[[Mapping[str, Any]], None], options: Mapping[str, Any]) -> xr.DataTree:
    """The store that `write` makes of a command's arguments: lazily from `out`, or without one loaded in memory."""
    if options["out"] is not None:
        write(options)
        return open_store(as_path(options["out"]).absolute(), is_lazy=True)
    with spare_folder() as folder:
        write({**options, "out": Path(folder, "result.zarr")})
        tree = open_store(Path(folder, "result.zarr"), is_lazy=False)
        for node in tree.subtree:  # `DataTree.load` skips a variable that has the name of a group
            for variable in node.variables.values():
                variable.load()
        return tree
