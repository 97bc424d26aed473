"""The public face of `derive`."""

from typing import Any

import xarray as xr

from hydroscale._base import defaults
from hydroscale._base.types import Box, Location, Source
from hydroscale._engine.results import build_and_open
from hydroscale._workflows.fine.derive.workflow import write_hydrography


def derive(
    dem: Source,
    out: Location | None = None,
    *,
    water: "Source | None" = None,
    permanent_water: "Source | None" = None,
    occurrence: "Source | None" = None,
    waterways: Any = None,
    tree_cover: "Source | None" = None,
    ice: "Source | None" = None,
    inland_volume: float = defaults.INLAND_VOLUME,
    edits: Any = None,
    min_area: float = defaults.STREAM_AREA,
    max_void: int = defaults.MAX_VOID,
    crs: Any = None,
    nodata: float | None = None,
    var: str | None = None,
    bbox: Box | None = None,
    tile: int | str | None = None,
    workers: int | None = None,
    memory: int | str | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> xr.Dataset:
    """Make fine hydrography from a DEM, by the algorithm of MERIT Hydro (Yamazaki et al. 2019).

    Parameters
    ----------
    dem
        Heights in metres, with no data for the sea: a raster file, a folder or glob pattern of tiles, a Zarr
        dataset or an xarray object. The layers below take the same forms, on any grid.
    out
        The Zarr store to write. Without it the result is held in memory.
    water
        A ready water likelihood, from 0 to 100.
    permanent_water
        A mask, or the share of each pixel from 0 to 1. It has likelihood 100, and adds `rivwth`.
    occurrence
        How often each pixel is water, from 0 to 100. It is scaled to a likelihood of 0 to 70.
    waterways
        A vector file or GeoDataFrame with OpenStreetMap's tags. Its likelihood is 25, 20 or 5.
    tree_cover, ice
        Per cent, and a mask. Changes to forest count half towards `inland_volume`, and those to ice not at all.
    inland_volume
        A depression that takes more than this (m3) to cut and fill is an inland basin. With `inf` all drain.
    edits
        A vector file or GeoDataFrame whose column `action` is keep or drain for points, and channel for lines.
    min_area
        The upstream area (km2) from which a pixel is a stream for `hand`.
    max_void
        No data within the land that is at most this many pixels across is interpolated. Other no data is sea.
    crs, nodata, var, bbox
        How to read `dem`, as for `open_flwdir`.
    tile, workers, memory, scheduler, overwrite, progress
        How to run, as for `upscale`.

    Returns
    -------
    `flwdir` (MERIT Hydro's codes), `uparea` (km2), `upgrid` (pixels), `basins`, `strord`, `elevtn` (m, adjusted
    never to rise downstream), `hand` (m) and, given permanent water, `rivwth` (m; -1 for other water).

    Examples
    --------
    >>> fine = hydroscale.derive("dem.tif", "fine.zarr", permanent_water="water.tif")
    >>> hydroscale.upscale("fine.zarr", "model.zarr", res="30s")
    """
    return build_and_open(write_hydrography, locals()).to_dataset()
