"""Read a store of `upscale` back, with the inputs that it names."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from hydroscale._errors import InputError
from hydroscale._grid.levels import Level
from hydroscale._grid.windows import Window
from hydroscale._io import layers, store
from hydroscale._io.codes import decoding_table
from hydroscale._io.directions import Directions
from hydroscale._io.layers import Layer
from hydroscale._io.raster import Raster
from hydroscale._io.target import open_target
from hydroscale._kernels import d8
from hydroscale._kernels.block import DECISION, NONE
from hydroscale._types import Array, Source
from hydroscale._upscale.plan import Layout
from hydroscale._upscale.sources import mismatch, reopen


@dataclass(frozen=True)
class Upscaled:
    method: str
    directions: Directions
    rasters: dict[str, Raster]
    levels: list[Level]


def open_upscaled(path: Path, name: str, given: "dict[str, Source | None]") -> Upscaled:
    """`given` replaces the flwdir, elevtn and uparea that the store names."""
    attributes = store.read_attributes(path, name)
    if attributes.get("command") != "upscale":
        raise InputError(f"{name} was written by `{attributes.get('command')}`. Give a store that `upscale` wrote.")
    settings, (directions, others) = json.loads(attributes["settings"]), reopen(attributes, name, given)
    rasters = {"flwdir": directions.raster, **others}
    levels = [_level(path, level, directions) for level in settings["levels"] if (path / level).is_dir()]
    if not levels or any(store.shape_of(path / level.name, layers.SUBARE) != level.grid.shape for level in levels):
        raise mismatch(directions, f"the levels of {name} have other shapes")
    return Upscaled(settings["method"], directions, rasters, levels)


def read_cells(layout: Layout, layer: Layer, window: Window) -> Array:
    """A layer in any window of cells."""
    return store.read_around(layout.path, layer, window, layout.level.period)


def read_steps(layout: Layout, window: Window) -> tuple[Array, Array]:
    """The rows and columns from each cell to its downstream cell. They mean nothing off land."""
    if (layout.path / layers.FLWDIR.name).is_dir():
        codes = decoding_table("esri")[read_cells(layout, layers.FLWDIR, window)]
        return d8.ROW_STEP[codes], d8.COLUMN_STEP[codes]
    rows = read_cells(layout, layers.DSROW, window) - np.arange(window.top, window.bottom)[:, None]
    columns = read_cells(layout, layers.DSCOL, window) - np.arange(window.left, window.right)
    period = layout.level.period
    return rows, (columns + period // 2) % period - period // 2 if period else columns


def read_outlets(layout: Layout, window: Window) -> Array:
    """Decisions as a method makes them. A free link gets the nearest of the eight directions."""
    x, y = (read_cells(layout, layer, window) for layer in layout.outlet_layers)
    decisions, is_land = np.zeros(window.shape, DECISION), ~np.isnan(x)
    decisions["pixel"], decisions["direction"] = NONE, d8.NODATA
    rows, columns = layout.level.fine.pixels_holding(x[is_land], y[is_land])
    decisions["pixel"][is_land] = rows * layout.level.fine.width + columns
    down, right = (steps[is_land] for steps in read_steps(layout, window))
    eighths = np.rint(np.arctan2(down, right) * 4 / np.pi) % 8
    decisions["direction"][is_land] = np.where((down == 0) & (right == 0), d8.MOUTH, eighths)
    return decisions


def _level(path: Path, name: str, directions: Directions) -> Level:
    if name == "like":
        return Level.like(directions.grid, open_target(xr.open_zarr(path, group=name), directions.grid))
    if name.startswith("x"):
        return Level.by_factor(directions.grid, int(name[1:]))
    return Level.by_resolution(directions.grid, name)
