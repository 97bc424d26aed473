"""Read the cells of another grid, for `--like`."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
import pyproj
import xarray as xr

from hydroscale._errors import InputError
from hydroscale._grid.grid import Grid
from hydroscale._grid.target import Axis, Target
from hydroscale._io.arrays import X_NAMES, Y_NAMES, find_axis, stated_steps
from hydroscale._io.georeference import parse_crs
from hydroscale._io.options import Reading
from hydroscale._io.sources import is_zarr, open_raster


def open_target(source: object, fine: Grid) -> Target:
    """Only the coordinates count. A grid that names no CRS is taken to share that of the directions."""
    if not isinstance(source, str | os.PathLike):
        return _of_coordinates(source, "the --like grid", fine)
    path = Path(source)
    if is_zarr(path) or (path.is_file() and path.suffix.lower() in (".nc", ".nc4", ".cdf")):
        try:
            dataset = xr.open_dataset(path, engine="zarr" if path.is_dir() else "netcdf4", decode_times=False)
        except (OSError, KeyError, ValueError) as error:
            raise InputError(f"{path} is cut off or damaged ({error}). Download or copy it again.") from None
        with dataset:
            return _of_coordinates(dataset, str(path), fine)
    grid = open_raster(path, "like", Reading(fallback_crs=fine.crs)).grid
    _check_crs(grid.crs, str(path), fine)
    x, y = grid.x(np.arange(grid.width)), grid.y(np.arange(grid.height))
    return Target(str(path), Axis(x, float(grid.x_step)), Axis(y[::-1], float(grid.y_step)))


def _of_coordinates(data: object, name: str, fine: Grid) -> Target:
    if isinstance(data, xr.DataTree):
        data = data.to_dataset()
    if not isinstance(data, xr.DataArray | xr.Dataset):
        raise InputError(f"{name} is a {type(data).__name__}. Give a path, or an xarray object with coordinates.")
    if isinstance(data, xr.Dataset):
        data = data.set_coords([key for key, variable in data.data_vars.items() if not variable.ndim])
    dimensions = find_axis(data, X_NAMES, name), find_axis(data, Y_NAMES, name)
    if data.rio.crs:
        _check_crs(parse_crs(data.rio.crs.to_wkt(), name), name, fine)
    elif dimensions[0].lower() != "x":
        _check_crs(fine.crs if fine.is_geographic else pyproj.CRS.from_epsg(4326), name, fine)
    axes = []
    for index, dimension in enumerate(dimensions):
        centres = data[dimension].to_numpy()
        steps = np.diff(centres.astype(float))
        if not centres.size or not ((steps > 0).all() or (steps < 0).all()):
            raise InputError(f"The {dimension} coordinates of {name} neither rise nor fall throughout. Sort them.")
        axes.append(Axis(np.sort(centres), 0 if steps.size else stated_steps(data, name)[index]))
    return Target(name, *axes)


def _check_crs(crs: pyproj.CRS, name: str, fine: Grid) -> None:
    if not crs.equals(fine.crs, ignore_axis_order=True):
        raise InputError(f"{name} is in {crs.name}, but the directions are in {fine.crs.name}. Give both in one CRS.")
