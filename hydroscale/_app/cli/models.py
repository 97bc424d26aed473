"""The commands that take a network to a model."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hydroscale._app.cli.commands import calls_function
from hydroscale._app.cli.options import Overwrite, option
from hydroscale._base import defaults

Store = Annotated[str, typer.Argument(metavar="STORE", help="What upscale wrote.")]
AnyStore = Annotated[str, typer.Argument(metavar="STORE", help="What upscale wrote, or a fine store.")]
Level = Annotated[str | None, option("The level, if the store has several.", "NAME")]
Basin = Annotated[list[int] | None, option("Cut out this basin. Repeat it for more.", "ID")]
Outlet = Annotated[tuple[float, float] | None, option("Cut out the watershed of this point.", "X Y")]
Box = Annotated[tuple[float, float, float, float] | None, option("Cut out the cells in this box.", "W S E N")]
Slope = Annotated[float | None, option("One slope for all rivers, in place of their own.", "M/M")]
Lakes = Annotated[str | None, option("A mask or polygons. Widths in lakes stay out of the fit.", "FILE")]
WidthLaw = Annotated[tuple[float, float] | None, option("Width = A * km2^B, in place of the fit.", "A B")]
RunoffVar = Annotated[str | None, option("The variable of the runoff, if it has several.", "NAME")]
RunoffUnits = Annotated[str | None, option("Such as mm/day, in place of what the runoff states.", "TEXT")]
FineFlwdir = Annotated[str | None, option("The fine directions, if they have moved.", "FILE")]
FILL_WIDTHS = "The law gives the width in gaps, also in lakes, or for all rivers."
CLOSE = 5  # per cent


def _show_counts(counts: Any, out: object) -> None:
    typer.echo(f"{counts.to_string()}\nWrote {len(counts.attrs['files'])} files in {out}")


def _show_gauges(table: Any, _: object) -> None:
    errors = table.get("error_percent", table["fine_error_percent"])
    typer.echo(
        f"Matched {table['matched'].sum()} of {len(table)} gauges, {(errors.abs() <= CLOSE).sum()} within {CLOSE} % "
        "of their area."
    )
    for gauge in table[~table["matched"]].itertuples():
        typer.echo(f"Unmatched {gauge.id}: {gauge.reason}")


@calls_function()
def route(
    store: Store,
    out: Annotated[Path, typer.Argument(metavar="OUT.nc", help="The hourly discharge to write.")],
    *,
    level: Level = None,
    runoff: Annotated[str | None, option("Gridded NetCDF. By default a 10-day triangular event.", "FILE")] = None,
    var: RunoffVar = None,
    runoff_units: RunoffUnits = None,
    runoff_stamps: Annotated[str, option("What a time marks of its step.", "start|middle|end")] = "start",
    min_area: Annotated[float, option("The upstream area of a river cell.", "KM2")] = defaults.RIVER_AREA,
    min_slope: Annotated[float, option("The slope floor.", "M/M")] = defaults.MIN_SLOPE,
    slope: Slope = None,
    manning: Annotated[float, option("Manning's n.", "N")] = defaults.RIVER_MANNING,
    lakes: Lakes = None,
    fill_widths: Annotated[str, option(FILL_WIDTHS, "gaps|lakes|all")] = "gaps",
    width_law: WidthLaw = None,
    basin: Basin = None,
    outlet: Outlet = None,
    bbox: Box = None,
    overwrite: Overwrite = False,
) -> None:
    """Route runoff down the rivers of a level, as a kinematic wave."""


@calls_function(show=_show_gauges)
def snap(
    store: AnyStore,
    gauges: Annotated[str, typer.Argument(metavar="GAUGES.csv", help="lon and lat or x and y; area (km2), id, name.")],
    out: Annotated[Path, typer.Argument(metavar="OUT.csv", help="The gauges, with their pixels, cells and errors.")],
    *,
    level: Level = None,
    max_distance: Annotated[float, option("How far a gauge may move.", "M")] = defaults.SNAP_DISTANCE,
    max_error: Annotated[float, option("How far its area may be off.", "PERCENT")] = defaults.SNAP_ERROR,
    min_area: Annotated[float, option("The upstream area of a river cell.", "KM2")] = defaults.RIVER_AREA,
    crs: Annotated[str | None, option("The CRS of the gauges, if it is not the store's.", "TEXT")] = None,
    flwdir: FineFlwdir = None,
    uparea: Annotated[str | None, option("The fine upstream area, if it has moved.", "FILE")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Place gauges on the fine rivers and on the river cells of a level."""


@calls_function(show=_show_counts)
def export(
    store: AnyStore,
    out: Annotated[Path, typer.Argument(metavar="DIR", help="The folder for the files.")],
    *,
    to: Annotated[str, option("wflow, cama, lisflood, rvic, mizuroute, geotiff, netcdf or gpkg.", "FORMAT")],
    level: Level = None,
    basin: Basin = None,
    outlet: Outlet = None,
    bbox: Box = None,
    min_area: Annotated[float | None, option("The area of a river: 10 for wflow and gpkg, else 0.", "KM2")] = None,
    min_length: Annotated[float | None, option("The shortest river. By default a tenth of a cell.", "M")] = None,
    min_slope: Annotated[float | None, option(f"The slope floor: {defaults.MIN_SLOPE}.", "M/M")] = None,
    slope: Slope = None,
    manning: Annotated[float | None, option(f"Manning's n: {defaults.RIVER_MANNING}.", "N")] = None,
    lakes: Lakes = None,
    fill_widths: Annotated[str | None, option(FILL_WIDTHS, "gaps|lakes|all")] = None,
    width_law: WidthLaw = None,
    mean_runoff: Annotated[
        str | None, option(f"What river depth follows from: {defaults.MEAN_RUNOFF} mm/day.", "MM|FILE")
    ] = None,
    var: RunoffVar = None,
    runoff_units: RunoffUnits = None,
    runoff: Annotated[str | None, option("For cama: a file on the grid of the model's runoff.", "FILE")] = None,
    flwdir: FineFlwdir = None,
    elevtn: Annotated[str | None, option("The fine elevation, if it has moved.", "FILE")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write the files that a model or a GIS reads."""
