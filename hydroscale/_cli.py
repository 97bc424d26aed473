"""The command line. Each command imports its workflow when it runs, so that `--help` is quick."""

import atexit
import gc
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import hydroscale
from hydroscale import _defaults
from hydroscale._errors import InputError, InputWarning

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar)


Flwdir = Annotated[
    str,
    typer.Argument(
        metavar="FLWDIR", help="D8 directions: a raster, a folder or quoted pattern of tiles, or a store from derive."
    ),
]
Out = Annotated[Path, typer.Argument(metavar="OUT.zarr", help="The store to write.")]
Codes = Annotated[
    str | None,
    _option("esri (the default, also MERIT's), hydrosheds, ldd, taudem, grass, whitebox, saga or vic.", "SCHEME"),
]
Crs = Annotated[str | None, _option("The CRS, like EPSG:4326, in place of the input's own.", "TEXT")]
Nodata = Annotated[float | None, _option("The no-data value of the first input, in place of its own.", "VALUE")]
Var = Annotated[str | None, _option("The variable to read from a NetCDF or Zarr first input.", "NAME")]
Bbox = Annotated[tuple[float, float, float, float] | None, _option("The box to cover, in the input's CRS.", "W S E N")]
Tile = Annotated[str | None, _option("The largest tile, in pixels or like 5deg.", "SIZE")]
Workers = Annotated[int | None, _option("Local threads. By default one for each core.", "N")]
Memory = Annotated[str | None, _option("The memory to stay within, like 4GB.", "SIZE")]
Scheduler = Annotated[str | None, _option("A Dask scheduler to join, in place of local threads.", "ADDRESS")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a finished output, once the new one is whole.")]
Progress = Annotated[bool, _option("Print the dashboard's address and each stage.")]


def _show_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"hydroscale {hydroscale.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """River networks and their sub-grid parameters at any resolution."""


@app.command()
def upscale(
    flwdir: Flwdir,
    out: Out,
    *,
    factor: Annotated[list[int] | None, _option("Pixels along a cell's edge. Repeat it for more levels.", "N")] = None,
    res: Annotated[
        list[str] | None, _option("Cell size, like 30s, 5min, 0.25deg or 1km. Repeat it for more levels.", "SIZE")
    ] = None,
    like: Annotated[str | None, _option("Take the cells of this raster, NetCDF or Zarr grid.", "GRID")] = None,
    method: Annotated[str, _option("ohu, ihu, eam, dmm, drt or flow.", "NAME")] = _defaults.METHOD,
    effort: Annotated[float, _option("OHU: 4 searches four times as long, for fewer errors.", "X")] = _defaults.EFFORT,
    elevtn: Annotated[str | None, _option("Elevation (m) on the same pixels.", "FILE")] = None,
    rivwth: Annotated[str | None, _option("River width (m) on the same pixels.", "FILE")] = None,
    uparea: Annotated[str | None, _option("Upstream area (km2), for inflow from outside.", "FILE")] = None,
    companions: Annotated[bool, _option("Use a derive store's layers, or MERIT's _elv, _wth and _upa tiles.")] = True,
    unit_catchments: Annotated[
        bool, typer.Option("--unit-catchments", help="Also write the cell that each pixel drains to.")
    ] = False,
    effective_radius: Annotated[
        float, _option("R of the effective area, in cell edges.", "FRACTION")
    ] = _defaults.EFFECTIVE_RADIUS,
    min_length: Annotated[
        float | None, _option("The length of a short reach, in cell edges: 0.25, or 0.5 for FLOW.", "FRACTION")
    ] = None,
    min_area: Annotated[
        float, _option("OHU and IHU: the area of a small catchment, in cells.", "FRACTION")
    ] = _defaults.MIN_AREA,
    codes: Codes = None,
    crs: Crs = None,
    nodata: Nodata = None,
    var: Var = None,
    bbox: Bbox = None,
    tile: Tile = None,
    workers: Workers = None,
    memory: Memory = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    progress: Progress = True,
) -> None:
    """Make coarse river networks and their sub-grid parameters."""
    from hydroscale._engine.resources import Resources
    from hydroscale._io.options import Reading
    from hydroscale._upscale.method import Method
    from hydroscale._upscale.request import Request
    from hydroscale._upscale.workflow import write_levels

    layers: dict[str, Any] = {"elevtn": elevtn, "rivwth": rivwth, "uparea": uparea}
    chosen = Method(method, effective_radius, min_length, min_area, effort)
    request = Request(factor, res, like, chosen, layers, companions, unit_catchments)
    resources = Resources(tile, workers, memory, scheduler, progress)
    write_levels(flwdir, out, request, Reading(codes, crs, nodata, var, bbox), resources, overwrite)


@app.command()
def derive(
    dem: Annotated[
        str, typer.Argument(metavar="DEM", help="Heights (m): a raster, or a folder or quoted pattern of tiles.")
    ],
    out: Out,
    *,
    water: Annotated[str | None, _option("A ready water likelihood, 0 to 100, on any grid.", "FILE")] = None,
    permanent_water: Annotated[str | None, _option("A mask, or shares from 0 to 1. Adds rivwth.", "FILE")] = None,
    occurrence: Annotated[str | None, _option("How often a pixel is water, 0 to 100.", "FILE")] = None,
    waterways: Annotated[str | None, _option("Lines and polygons with OpenStreetMap's tags.", "VECTOR")] = None,
    tree_cover: Annotated[str | None, _option("Tree cover, 0 to 100.", "FILE")] = None,
    ice: Annotated[str | None, _option("A mask of glaciers.", "FILE")] = None,
    inland_volume: Annotated[
        float, _option("A depression that takes more to cut and fill is an inland basin. inf drains all.", "M3")
    ] = _defaults.INLAND_VOLUME,
    edits: Annotated[
        str | None,
        _option("Corrections: the column 'action' is keep or drain for points, channel for lines.", "VECTOR"),
    ] = None,
    min_area: Annotated[float, _option("The upstream area of a stream, for hand.", "KM2")] = _defaults.STREAM_AREA,
    max_void: Annotated[
        int, _option("No data up to this many pixels across is interpolated, not sea.", "PIXELS")
    ] = _defaults.MAX_VOID,
    crs: Crs = None,
    nodata: Nodata = None,
    var: Var = None,
    bbox: Bbox = None,
    tile: Tile = None,
    workers: Workers = None,
    memory: Memory = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    progress: Progress = True,
) -> None:
    """Make flow directions and their layers from a DEM, in the manner of MERIT Hydro."""
    from hydroscale._derive.request import Request
    from hydroscale._derive.workflow import write_hydrography
    from hydroscale._engine.resources import Resources
    from hydroscale._io.options import Reading

    layers = {"water": water, "permanent_water": permanent_water, "occurrence": occurrence}
    layers |= {"tree_cover": tree_cover, "ice": ice}
    request = Request(layers, {"waterways": waterways, "edits": edits}, inland_volume, min_area, max_void)
    resources = Resources(tile, workers, memory, scheduler, progress)
    write_hydrography(dem, out, request, Reading(None, crs, nodata, var, bbox), resources, overwrite)


@app.command()
def accumulate(
    flwdir: Flwdir,
    out: Out,
    *,
    weights: Annotated[str | None, _option("A layer on the same pixels to sum as well, into upsum.", "FILE")] = None,
    codes: Codes = None,
    crs: Crs = None,
    nodata: Nodata = None,
    var: Var = None,
    bbox: Bbox = None,
    tile: Tile = None,
    workers: Workers = None,
    memory: Memory = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    progress: Progress = True,
) -> None:
    """Sum area, pixels and weights along the flow directions."""
    from hydroscale._accumulate.workflow import write_accumulation
    from hydroscale._engine.resources import Resources
    from hydroscale._io.options import Reading

    resources = Resources(tile, workers, memory, scheduler, progress)
    write_accumulation(flwdir, out, weights, Reading(codes, crs, nodata, var, bbox), resources, overwrite)


@app.command()
def evaluate(
    stores: Annotated[list[str], typer.Argument(metavar="STORE...", help="What upscale wrote.")],
    *,
    json: Annotated[bool, typer.Option("--json", help="Print JSON, by store, level and figure.")] = False,
    flwdir: Annotated[str | None, _option("The fine directions, if they have moved.", "FILE")] = None,
    elevtn: Annotated[str | None, _option("The fine elevation, for negative gradients.", "FILE")] = None,
    uparea: Annotated[str | None, _option("The fine upstream area, if it has moved.", "FILE")] = None,
    tile: Tile = None,
    workers: Workers = None,
    memory: Memory = None,
    scheduler: Scheduler = None,
    progress: Progress = True,
) -> None:
    """Score upscaled networks against their fine grid, in one table."""
    from hydroscale._evaluate.printing import as_json, as_text

    how: dict[str, Any] = {"tile": tile, "workers": workers, "memory": memory, "scheduler": scheduler}
    table = hydroscale.evaluate(stores, flwdir=flwdir, elevtn=elevtn, uparea=uparea, progress=progress, **how)
    typer.echo(as_json(table) if json else as_text(table))


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path(_defaults.DEMO_FOLDER),
    *,
    overwrite: Overwrite = False,
    progress: Progress = True,
) -> None:
    """Derive and upscale the rivers of a sample DEM, and draw them. Nothing is downloaded."""
    hydroscale.demo(folder, overwrite=overwrite, progress=progress)


def main() -> None:
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, InputWarning):
            typer.echo(f"Warning: {message}", err=True)
        else:
            show_other(message, category, *place, **more)

    warnings.showwarning = show
    # Searching the objects of numba and Dask for cycles would take most of a second of each run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        app(prog_name="hydroscale")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)
    except OSError as error:
        typer.echo(f"Error: {error}. Mend that and run the same command to resume.", err=True)
        sys.exit(2)
