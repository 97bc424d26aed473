"""A whole run on a sample DEM, with no download."""

from pathlib import Path
from typing import Any

import numpy as np
import rioxarray  # noqa: F401 (registers the `rio` accessor)
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cbook import get_sample_data
from matplotlib.collections import LineCollection
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from pyproj import CRS

from hydroscale._base import InputError, RunOptions
from hydroscale._engine.runtime import Store, connect, say
from hydroscale._grid import Grid
from hydroscale._io import check_free, decoding_table
from hydroscale._io.store.writing import coordinates
from hydroscale._kernels.network import d8
from hydroscale._workflows.coarse.api import upscale
from hydroscale._workflows.fine.api import derive
from .report.api import report

LEVELS = ["30s", "1min"]
FILES = ("dem.tif", "fine.zarr", "jacksboro.zarr", "rivers.png", "report.html")


def run_demo(folder: Path, overwrite: bool, options: RunOptions) -> xr.DataTree:
    dem, fine, coarse, picture, page = (folder / name for name in FILES)
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder for the demo.")
    for store in (fine, coarse):
        Store(store, overwrite).check()
    check_free([dem, picture, page], overwrite)
    how: dict[str, Any] = {"overwrite": overwrite, "progress": options.progress, "verbose": options.verbose}
    folder.mkdir(parents=True, exist_ok=True)
    load_sample().rio.to_raster(dem)
    with connect(options):
        hydrography = derive(dem, fine, **how)
        levels = upscale(fine, coarse, res=LEVELS, **how)
        draw_rivers(hydrography, levels, picture)
        say(options, f"Drew {picture}")
        rival = upscale(fine, res=LEVELS, method="eam")
        report(coarse, {"eam": rival}, fine, out=page, **how)
    say(options, f"Open {page} in a browser. It compares these levels with those of the older method EAM.")
    return levels


def load_sample() -> xr.DataArray:
    with np.load(str(get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as file:
        elevation = file["elevation"].astype(np.float32)
        # The file calls the edge of its first row `ymin`, although that is the northern one.
        corner, steps = (float(file["xmin"]), float(file["ymin"])), (float(file["dx"]), float(file["dy"]))
    grid = Grid.snapped(corner, steps, elevation.shape, CRS.from_epsg(4326))
    return xr.DataArray(elevation, coordinates(grid), ("y", "x"))


SMALLEST_RIVER = 2  # km2
FINE, COARSE, ERROR = "#1565c0", "#c43e00", "black"


def draw_rivers(fine: xr.Dataset, levels: xr.DataTree, path: Path) -> None:
    """Draw the rivers of a fine store and of each of its levels into a picture."""
    figure = Figure(figsize=(5 * (len(levels) + 1), 6.8), layout="constrained")
    panels = figure.subplots(1, len(levels) + 1, sharex=True, sharey=True)
    for axes in panels:
        _draw_relief(axes, fine.elevtn)
        _draw_network(axes, fine, FINE, 1 if axes is panels[0] else 0.45)
    panels[0].set(title=f"Fine: {fine.flwdir.size:,} pixels", ylabel="latitude")
    from_fine_to_coarse = sorted(levels.children.items(), key=lambda item: -item[1].flwdir.size)
    for axes, (name, node) in zip(panels[1:], from_fine_to_coarse, strict=True):
        level = node.to_dataset().compute()
        _draw_network(axes, level, COARSE, 1)
        rows, columns = np.nonzero(level.flwerr.to_numpy())
        axes.plot(level.x[columns], level.y[rows], "x", color=ERROR)
        axes.set_title(f"{name}: {int(level.subare.count()):,} cells, {rows.size} erroneous")
    keys = [axes.plot([], style, color=color)[0] for style, color in (("-", FINE), ("-", COARSE), ("x", ERROR))]
    labels = ["fine river", "upscaled river", "cell with an erroneous direction"]
    figure.legend(keys, labels, loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(f"Rivers from {SMALLEST_RIVER} km² around Jacksboro, Tennessee")
    figure.savefig(path, dpi=110)


def _draw_relief(axes: Axes, elevation: xr.DataArray) -> None:
    west, south, east, north = elevation.rio.bounds()
    shade = LightSource().hillshade(elevation.to_numpy(), dx=75, dy=92)
    aspect = 1 / np.cos(np.radians((south + north) / 2))
    axes.imshow(shade, cmap="gray", vmin=-1.5, vmax=1, extent=(west, east, south, north), aspect=aspect)
    axes.set(xlim=(west, east), ylim=(south, north), xlabel="longitude")
    axes.locator_params(nbins=4)


def _draw_network(axes: Axes, network: xr.Dataset, color: str, opacity: float) -> None:
    codes, areas = decoding_table("esri")[network.flwdir.to_numpy()], network.uparea.to_numpy()
    rows, columns = np.nonzero((codes < d8.MOUTH) & (areas >= SMALLEST_RIVER))
    x, y, codes = network.x.to_numpy(), network.y.to_numpy(), codes[rows, columns]
    ends = x[columns], y[rows], x[columns + d8.COLUMN_STEP[codes]], y[rows + d8.ROW_STEP[codes]]
    lines, widths = np.stack(ends, axis=1).reshape(-1, 2, 2), 0.5 * areas[rows, columns] ** 0.28
    axes.add_collection(LineCollection(list(lines), linewidths=widths, colors=color, alpha=opacity, capstyle="round"))
