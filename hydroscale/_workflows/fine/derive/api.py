"""The public face of `derive`."""

from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

from hydroscale._base import Box, Location, RunKeywords, RunOptions, Source, defaults
from hydroscale._engine.runtime import build_store, computes
from hydroscale._io.rasters import Reading
from hydroscale._workflows.fine.derive.options import SURFACE, DeriveOptions
from hydroscale._workflows.fine.derive.workflow import write_hydrography

if TYPE_CHECKING:
    import xarray as xr


@computes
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
    overwrite: bool = False,
    **run: Unpack[RunKeywords],
) -> "xr.Dataset":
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
    overwrite
        Replace a finished output, once the new one is whole.
    **run

    Returns
    -------
    `flwdir` (MERIT Hydro's codes), `uparea` (km2), `upgrid` (pixels), `basins`, `strord`, `elevtn` (m, adjusted
    never to rise downstream), `hand` (m) and, given permanent water, `rivwth` (m; -1 for other water).

    Examples
    --------
    >>> fine = hydroscale.derive("dem.tif", "fine.zarr", permanent_water="water.tif")
    >>> hydroscale.upscale("fine.zarr", "model.zarr", res="30s")
    """
    surface = dict(zip(SURFACE, (water, permanent_water, occurrence, tree_cover, ice), strict=True))
    asked = DeriveOptions(surface, {"waterways": waterways, "edits": edits}, inland_volume, min_area, max_void)
    reading, options = Reading(None, crs, nodata, var, bbox), RunOptions(**run)
    write = partial(write_hydrography, dem, asked, reading, overwrite, options)
    return build_store(write, out, options, lambda tree: tree.to_dataset())
