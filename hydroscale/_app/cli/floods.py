"""The commands that lead from a DEM to a flood map."""

from pathlib import Path
from typing import Annotated

import typer

import hydroscale
from hydroscale._app.cli.commands import calls_function
from hydroscale._app.cli.options import Bbox, Codes, Crs, Dem, MaxVoid, Nodata, Out, Overwrite, Var, flag, option
from hydroscale._base import defaults

HandStore = Annotated[Path, typer.Argument(metavar="HAND.zarr", help="What hand wrote.")]
Plot = Annotated[Path | None, option("Also draw the result, as .png, .pdf or .svg.", "FILE")]


@calls_function()
def hand(
    dem: Dem,
    out: Out,
    *,
    streams: Annotated[str | None, option("Streams: a mask on the DEM's pixels.", "MASK")] = None,
    heads: Annotated[str | None, option("Streams: from these points, or the sources of these lines.", "VECTOR")] = None,
    min_area: Annotated[float | None, option("Streams: from this upstream area.", "KM2")] = None,
    routing: Annotated[str, option("dinf or d8.", "NAME")] = defaults.ROUTING,
    conditioning: Annotated[str, option("fill or breach.", "NAME")] = defaults.CONDITIONING,
    flwdir: Annotated[str | None, option("D8 directions to use in place of the DEM's own.", "FILE")] = None,
    angle: Annotated[str | None, option("D-infinity angles to use in place of the DEM's own.", "FILE")] = None,
    max_length: Annotated[float, option("Longer reaches are split. inf splits none.", "M")] = defaults.MAX_REACH,
    min_length: Annotated[float, option("Shorter reaches are flagged.", "M")] = defaults.MIN_REACH,
    merge_short: Annotated[bool, flag("--merge-short", "Merge those reaches with their neighbours.")] = False,
    min_slope: Annotated[float, option("The least slope of a reach.", "M/M")] = defaults.MIN_SLOPE,
    flowlines: Annotated[str | None, option("Lines whose ids the reaches take. FILE or FILE:LAYER.", "VECTOR")] = None,
    catchments: Annotated[str | None, option("Polygons to use as the catchments.", "VECTOR")] = None,
    id_column: Annotated[str | None, option("Their column of ids, unless it is COMID or the like.", "NAME")] = None,
    max_offset: Annotated[float, option("How far a stream may lie from its line.", "M")] = defaults.MAX_OFFSET,
    line_length: Annotated[bool, flag("--line-length", "Take the length of the flow lines.")] = False,
    line_slope: Annotated[bool, flag("--line-slope", "Take the column SLOPE of the flow lines.")] = False,
    max_void: MaxVoid = defaults.MAX_VOID,
    codes: Codes = None,
    crs: Crs = None,
    nodata: Nodata = None,
    var: Var = None,
    bbox: Bbox = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the height above the nearest drainage, the reaches and their catchments."""


@calls_function()
def rating(
    hand: HandStore,
    out: Annotated[Path, typer.Argument(metavar="OUT.csv", help="The table to write, as .csv or .parquet.")],
    *,
    manning: Annotated[
        str | None, option(f"Manning's n ({defaults.MANNING}), or a table of it by reach.", "N|TABLE")
    ] = None,
    stages: Annotated[str, option("In metres, STOP included.", "START:STOP:STEP")] = defaults.STAGES,
    bankfull: Annotated[float | None, option("The stage from which a floodplain conveys apart.", "M")] = None,
    floodplain_manning: Annotated[float | None, option("Manning's n of that floodplain.", "N")] = None,
    land_cover: Annotated[str | None, option("Classes on any grid, for n by pixel.", "FILE")] = None,
    lookup: Annotated[str | None, option("The columns class and manning, for --land-cover.", "TABLE")] = None,
    calibration: Annotated[str | None, option("What calibrate wrote.", "TABLE")] = None,
    min_slope: Annotated[float | None, option("Another slope floor than that of hand.", "M/M")] = None,
    columns: Annotated[str, option("hydroscale, or noaa for those of NOAA's hydroTable.", "NAME")] = "hydroscale",
    huc: Annotated[str | None, option("The text of the hydroTable's column HUC.", "DIGITS")] = None,
    plot: Plot = None,
    plot_reach: Annotated[list[int] | None, option("A reach to draw. Repeat it for more.", "ID")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Make each reach's mean cross-section and rating curve."""


def calibrate(
    rating: Annotated[str, typer.Argument(metavar="RATING", help="What rating wrote.")],
    observed: Annotated[str, typer.Argument(metavar="OBSERVED", help="reach or feature_id, stage and discharge.")],
    out: Annotated[Path, typer.Argument(metavar="OUT.csv", help="The fits, for rating --calibration.")],
    *,
    depth_shift: Annotated[str, option("How far the true bed lies below the DEM's.", "M|TABLE")] = "0",
    plot: Plot = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit Manning's n to gaugings or a reference curve."""
    fits = hydroscale.calibrate(rating, observed, out, depth_shift=depth_shift, plot=plot, overwrite=overwrite)
    typer.echo(fits.to_string(index=False, max_rows=40, float_format="{:.4g}".format))


@calls_function()
def flood(
    hand: HandStore,
    out: Annotated[Path, typer.Argument(metavar="OUT.tif", help="The depth map to write.")],
    *,
    stage: Annotated[float | None, option("One stage for all reaches.", "M")] = None,
    rating: Annotated[str | None, option("What rating wrote.", "TABLE")] = None,
    discharge: Annotated[str | None, option("reach or feature_id, and discharge (m3/s).", "TABLE")] = None,
    skip_unknown: Annotated[bool, flag("--skip-unknown", "Pass over rows for other reaches.")] = False,
    plot: Plot = None,
    overwrite: Overwrite = False,
) -> None:
    """Map flood depth, as a cloud-optimised GeoTIFF."""
