"""Flow directions as a lazy xarray object."""

from collections.abc import Mapping
from typing import Any

import dask.array
import numpy as np
import rioxarray  # noqa: F401 (the result is to have the `rio` accessor)
import xarray as xr
from dask.base import tokenize

from hydroscale._base import Array, Box, Source
from hydroscale._grid import Window
from hydroscale._io.codes import TO_MERIT
from hydroscale._io.rasters.directions import OPENED, Directions, open_directions
from hydroscale._io.rasters.options import Reading
from hydroscale._io.store import GRID_MAPPING
from hydroscale._io.store.layers import FLWDIR
from hydroscale._io.store.writing import coordinates

CHUNK = 4096


def open_flwdir(
    flwdir: Source,
    *,
    codes: str | None = None,
    crs: Any = None,
    nodata: float | None = None,
    var: str | None = None,
    bbox: Box | None = None,
) -> xr.DataArray:
    """Open flow directions. Only a sample is read, to tell their scheme and their no-data value.

    Parameters
    ----------
    flwdir
        A raster file, a folder, archive or glob pattern of tiles, NetCDF, Zarr or an xarray object. Paths may be URLs.
    codes
        The direction scheme: esri (also MERIT Hydro's), hydrosheds, ldd, taudem, grass, whitebox, saga or vic.
        By default it is inferred.
    crs, nodata
        Used instead of what the input states.
    var
        The variable or band to take.
    bbox
        West, south, east and north in the input's CRS. The result covers it, also beyond the data.

    Returns
    -------
    A Dask-backed uint8 array, north first, in MERIT Hydro's codes: 1 for east and clockwise to 128,
    0 for a mouth, 255 for an inland sink and 247 for no data.

    Examples
    --------
    >>> flwdir = hydroscale.open_flwdir("merit/", bbox=(3, 46, 12, 52))
    """
    return as_array(open_directions(flwdir, Reading(codes, crs, nodata, var, bbox)))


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
