"""The arguments and options that commands share."""

from typing import Annotated, Any

import typer


def option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar)


def flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text)


Flwdir = Annotated[
    str,
    typer.Argument(
        metavar="FLWDIR", help="D8 directions: a raster, a folder or quoted pattern of tiles, or a store from derive."
    ),
]
Out = Annotated[str, typer.Argument(metavar="OUT.zarr", help="The store to write: a path or a URL.")]
Codes = Annotated[
    str | None,
    option(
        "esri (also MERIT's), hydrosheds, ldd, taudem, grass, whitebox, saga or vic. Inferred by default.", "SCHEME"
    ),
]
Crs = Annotated[str | None, option("The CRS, like EPSG:4326, in place of the input's own.", "TEXT")]
Nodata = Annotated[float | None, option("The no-data value of the first input, in place of its own.", "VALUE")]
Var = Annotated[str | None, option("The variable to read from a NetCDF or Zarr first input.", "NAME")]
Bbox = Annotated[tuple[float, float, float, float] | None, option("The box to cover, in the input's CRS.", "W S E N")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a finished output, once the new one is whole.")]
Progress = Annotated[bool, option("Show a progress bar, and say what was written.")]
Verbose = Annotated[bool, flag("--verbose", "Print a line for each stage, in place of the bar.")]

Dem = Annotated[
    str, typer.Argument(metavar="DEM", help="Heights (m): a raster, or a folder or quoted pattern of tiles.")
]
MaxVoid = Annotated[int, option("No data up to this many pixels across is interpolated, not sea.", "PIXELS")]
RUN_FLAGS = {
    "tile": Annotated[str | None, option("The largest tile, in pixels or like 5deg.", "SIZE")],
    "workers": Annotated[int | None, option("Local threads. By default one for each core.", "N")],
    "memory": Annotated[str | None, option("The memory to stay within, like 4GB.", "SIZE")],
    "scheduler": Annotated[str | None, option("A Dask scheduler to join, in place of local threads.", "ADDRESS")],
    "scratch": Annotated[
        str | None, option("Where the work in progress lies. By default beside the output.", "FOLDER")
    ],
    "dry_run": Annotated[bool, flag("--dry-run", "Only check the inputs, and estimate memory, disk and time.")],
    "progress": Progress,
    "verbose": Verbose,
    "dashboard": Annotated[str | None, option("Where the dashboard listens. By default loopback.", "HOST:PORT")],
    "performance_report": Annotated[str | None, option("Save Dask's performance report.", "FILE.html")],
}
