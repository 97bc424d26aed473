"""Draw rating curves, their fits and flood maps."""

import io
import math
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LightSource, ListedColormap
from matplotlib.figure import Figure

from hydroscale._base import Array
from hydroscale._grid import LENGTH_PER_M, Partition, step_lengths
from hydroscale._io.rasters import Raster
from .curves import Curves

DISCHARGE = "discharge (m³/s)"
MOST_FITS, MAP_PIXELS, READ_AT_ONCE = 6, 1500, 2048


def plot_curves(curves: list[pd.DataFrame], suffix: str) -> bytes:
    figure = Figure(figsize=(11, 5), layout="constrained")
    flow, width = figure.subplots(1, 2, sharey=True)
    for curve in curves:
        flow.plot(curve["discharge"].where(curve["discharge"] > 0), curve["stage"], label=f"reach {curve['reach'][0]}")
        width.plot(curve["top_width"], curve["stage"])
    corrected = pd.concat(curves).query("corrected")
    if not corrected.empty:
        flow.plot(corrected["discharge"], corrected["stage"], "kx", markersize=4, label="kept from falling")
    flow.set(title="Rating curves", xlabel=DISCHARGE, ylabel="stage (m)", xscale="log", ylim=(0, None))
    width.set(title="Reach-average width", xlabel="top width (m)", xlim=(0, None))
    flow.legend(frameon=False)
    return _encode(figure, suffix)


def plot_fits(curves: Curves, points: pd.DataFrame, fits: pd.DataFrame, suffix: str) -> bytes:
    shown = fits[:MOST_FITS]
    rows, columns = math.ceil(len(shown) / 3), min(len(shown), 3)
    figure = Figure(figsize=(5 * columns, 4.2 * rows), layout="constrained")
    for index, fit in enumerate(shown.itertuples(), 1):
        axes, own = figure.add_subplot(rows, columns, index), points[points["reach"] == fit.reach]
        stages, discharges = curves.of(fit.reach)
        axes.plot(discharges, stages, "--", color="gray", label=f"before, n = {fit.manning / fit.factor:.3f}")
        fitted = discharges / fit.factor + fit.discharge_shift, stages + fit.depth_shift
        axes.plot(*fitted, label=f"fitted, n = {fit.manning:.3f}")
        axes.plot(own["discharge"], own["stage"], "ko", markersize=4, label="observed")
        axes.set(title=f"Reach {fit.reach}: RMSE {fit.rmse:.2f} m", xlabel=DISCHARGE, ylabel="stage (m)")
        axes.set(xlim=(0, 1.2 * own["discharge"].max()), ylim=(0, 1.3 * own["stage"].max() or None))
        axes.legend(frameon=False, loc="lower right")
    return _encode(figure, suffix)


def plot_depths(depth_file: Path, elevation: Raster, suffix: str) -> bytes:
    grid = elevation.grid
    stride = math.ceil(max(grid.shape) / MAP_PIXELS)
    heights = _thinned(elevation, stride)
    with rasterio.open(depth_file) as file:
        depths = file.read(1, out_shape=heights.shape)
    across, _, along = step_lengths(grid)[grid.height // 2, :3] / LENGTH_PER_M
    (west, south, east, north), is_wet = grid.bounds, depths > 0
    place = {"extent": (west, east, south, north), "aspect": along / across * float(grid.x_step / grid.y_step)}
    figure = Figure(
        figsize=(9, 1 + min(max(7 * along * grid.height / (across * grid.width), 2), 10)), layout="compressed"
    )
    axes: Axes = figure.subplots()
    if min(heights.shape) > 1:
        shade = LightSource().hillshade(
            np.nan_to_num(heights, nan=np.nanmin(heights)), 3, across * stride, along * stride
        )
        relief = np.where(np.isnan(depths), 0.75 + 0.25 * shade, 0.35 + 0.6 * shade)
        axes.imshow(np.where(np.isnan(heights), np.nan, relief), cmap="gray", vmin=0, vmax=1, **place)
    blues = ListedColormap(colormaps["Blues"](np.linspace(0.35, 1)))
    deepest = np.quantile(depths[is_wet], 0.99) if is_wet.any() else 1
    image = axes.imshow(np.where(is_wet, depths, np.nan), cmap=blues, vmin=0, vmax=deepest, **place)
    figure.colorbar(image, label="depth (m)", extend="max", shrink=0.7)
    names = ("longitude", "latitude") if grid.is_geographic else ("x", "y")
    axes.set(
        title="Flood depth" + " (pale land has no value)" * bool(np.isnan(depths).any()),
        xlabel=names[0],
        ylabel=names[1],
    )
    axes.locator_params(nbins=5)
    axes.ticklabel_format(useOffset=False, style="plain")
    return _encode(figure, suffix)


def _thinned(raster: Raster, stride: int) -> Array:
    edge = max(READ_AT_ONCE // stride, 1) * stride
    blocks = Partition.regular(raster.grid.shape, (edge, edge))
    parts = [raster.read_values(blocks.window(block))[::stride, ::stride].copy() for block in range(len(blocks))]
    return np.block([parts[start : start + blocks.shape[1]] for start in range(0, len(parts), blocks.shape[1])])


def _encode(figure: Figure, suffix: str) -> bytes:
    figure.savefig(picture := io.BytesIO(), format=suffix[1:].lower(), dpi=120)
    return picture.getvalue()
