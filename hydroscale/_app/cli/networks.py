"""The commands that make and score river networks."""

from pathlib import Path
from typing import Annotated, Unpack

import typer

import hydroscale
from hydroscale._app.cli.commands import calls_function, with_run_flags
from hydroscale._app.cli.options import (
    Bbox,
    Codes,
    Crs,
    Dem,
    Flwdir,
    MaxVoid,
    Nodata,
    Out,
    Overwrite,
    Progress,
    Var,
    Verbose,
    flag,
    option,
)
from hydroscale._base import RunKeywords, defaults


@calls_function()
def upscale(
    flwdir: Flwdir,
    out: Out,
    *,
    factor: Annotated[list[int] | None, option("Pixels along a cell's edge. Repeat it for more levels.", "N")] = None,
    res: Annotated[
        list[str] | None, option("Cell size, like 30s, 5min, 0.25deg or 1km. Repeat it for more levels.", "SIZE")
    ] = None,
    like: Annotated[str | None, option("Take the cells of this raster, NetCDF or Zarr grid.", "GRID")] = None,
    method: Annotated[str, option("Such as ohu, ihu, eam, dmm, drt or flow.", "NAME")] = defaults.METHOD,
    effort: Annotated[float, option("OHU: 4 searches four times as long, for fewer errors.", "X")] = defaults.EFFORT,
    elevtn: Annotated[str | None, option("Elevation (m) on the same pixels.", "FILE")] = None,
    rivwth: Annotated[str | None, option("River width (m) on the same pixels.", "FILE")] = None,
    uparea: Annotated[str | None, option("Upstream area (km2), for inflow from outside.", "FILE")] = None,
    companions: Annotated[bool, option("Use a derive store's layers, or MERIT's _elv, _wth and _upa tiles.")] = True,
    unit_catchments: Annotated[
        bool, flag("--unit-catchments", "Also write the cell that each pixel drains to.")
    ] = False,
    effective_radius: Annotated[
        float, option("R of the effective area, in cell edges.", "FRACTION")
    ] = defaults.EFFECTIVE_RADIUS,
    min_length: Annotated[
        float | None, option("The length of a short reach, in cell edges: 0.25, or 0.5 for FLOW.", "FRACTION")
    ] = None,
    min_area: Annotated[
        float, option("OHU and IHU: the area of a small catchment, in cells.", "FRACTION")
    ] = defaults.MIN_AREA,
    slope_length: Annotated[float, option("The length over which slope is measured.", "M")] = defaults.SLOPE_LENGTH,
    codes: Codes = None,
    crs: Crs = None,
    nodata: Nodata = None,
    var: Var = None,
    bbox: Bbox = None,
    overwrite: Overwrite = False,
) -> None:
    """Make coarse river networks and their sub-grid parameters."""


@calls_function()
def derive(
    dem: Dem,
    out: Out,
    *,
    water: Annotated[str | None, option("A ready water likelihood, 0 to 100, on any grid.", "FILE")] = None,
    permanent_water: Annotated[str | None, option("A mask, or shares from 0 to 1. Adds rivwth.", "FILE")] = None,
    occurrence: Annotated[str | None, option("How often a pixel is water, 0 to 100.", "FILE")] = None,
    waterways: Annotated[str | None, option("Lines and polygons with OpenStreetMap's tags.", "VECTOR")] = None,
    tree_cover: Annotated[str | None, option("Tree cover, 0 to 100.", "FILE")] = None,
    ice: Annotated[str | None, option("A mask of glaciers.", "FILE")] = None,
    inland_volume: Annotated[
        float, option("A depression that takes more to cut and fill is an inland basin. inf drains all.", "M3")
    ] = defaults.INLAND_VOLUME,
    edits: Annotated[
        str | None,
        option("Corrections: the column 'action' is keep or drain for points, channel for lines.", "VECTOR"),
    ] = None,
    min_area: Annotated[float, option("The upstream area of a stream, for hand.", "KM2")] = defaults.STREAM_AREA,
    max_void: MaxVoid = defaults.MAX_VOID,
    crs: Crs = None,
    nodata: Nodata = None,
    var: Var = None,
    bbox: Bbox = None,
    overwrite: Overwrite = False,
) -> None:
    """Make flow directions and their layers from a DEM, in the manner of MERIT Hydro."""


@calls_function()
def accumulate(
    flwdir: Flwdir,
    out: Out,
    *,
    weights: Annotated[str | None, option("A layer on the same pixels to sum as well, into upsum.", "FILE")] = None,
    codes: Codes = None,
    crs: Crs = None,
    nodata: Nodata = None,
    var: Var = None,
    bbox: Bbox = None,
    overwrite: Overwrite = False,
) -> None:
    """Sum area, pixels and weights along the flow directions."""


@with_run_flags
def evaluate(
    stores: Annotated[list[str], typer.Argument(metavar="STORE...", help="What upscale wrote.")],
    *,
    json: Annotated[bool, flag("--json", "Print JSON, by store, level and figure.")] = False,
    flwdir: Annotated[str | None, option("The fine directions, if they have moved.", "FILE")] = None,
    elevtn: Annotated[str | None, option("The fine elevation, for negative gradients.", "FILE")] = None,
    uparea: Annotated[str | None, option("The fine upstream area, if it has moved.", "FILE")] = None,
    **run: Unpack[RunKeywords],
) -> None:
    """Score upscaled networks against their fine grid, in one table."""
    from hydroscale._workflows.coarse.evaluate.printing import as_json, as_text

    table = hydroscale.evaluate(stores, flwdir=flwdir, elevtn=elevtn, uparea=uparea, **run)
    typer.echo(as_json(table) if json else as_text(table))


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path(defaults.DEMO_FOLDER),
    *,
    overwrite: Overwrite = False,
    progress: Progress = True,
    verbose: Verbose = False,
) -> None:
    """Derive and upscale the rivers of a sample DEM, and report on them. Nothing is downloaded."""
    hydroscale.demo(folder, overwrite=overwrite, progress=progress, verbose=verbose)
