"""Flow directions as a lazy xarray object."""

from collections.abc import Mapping
from typing import Any

import dask.array
import numpy as np
import rioxarray  # noqa: F401 (the result is to have the `rio` accessor)
import xarray as xr
from dask.base import tokenize

from hydroscale._base import Array
from hydroscale._grid import Window
from hydroscale._io.codes import TO_MERIT
from hydroscale._io.store import GRID_MAPPING
from hydroscale._io.store.layers import FLWDIR
from hydroscale._io.store.writing import coordinates
from .directions import OPENED, Directions

CHUNK = 4096


def as_array(directions: Directions) -> xr.DataArray:
    facts = directions.scheme, directions.inferred, directions.grid.wkt, str(directions.tile_set)
    name = f"flwdir-{tokenize(directions.raster.identity(), facts)}"
    directions = OPENED.setdefault(name, directions)
    chunks = dask.array.core.normalize_chunks(CHUNK, directions.grid.shape)
    data = dask.array.map_blocks(_ChunkReader(directions), chunks=chunks, name=name, meta=np.empty((0, 0), np.uint8))
    array = xr.DataArray(data, coordinates(directions.grid), ("y", "x"), "flwdir", FLWDIR.attributes)
    array.encoding["grid_mapping"] = GRID_MAPPING
    return array


class _ChunkReader:
    def __init__(self, directions: Directions) -> None:
        self.directions = directions

    def __call__(self, block_info: Mapping[Any, Any]) -> Array:
        rows, columns = block_info[None]["array-location"]
        return TO_MERIT[self.directions.read(Window(*rows, *columns))]
