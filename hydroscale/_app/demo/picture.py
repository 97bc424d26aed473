"""Draw fine and upscaled rivers side by side."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LightSource
from matplotlib.figure import Figure

from hydroscale._io import decoding_table
from hydroscale._kernels.network import d8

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
