"""Read an xarray object. Workers get its pixels from a Zarr copy, so that no task carries them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pyproj
import rioxarray  # noqa: F401 (registers the `rio` accessor)
import xarray as xr
import zarr
from dask.base import tokenize

from hydroscale._errors import InputError
from hydroscale._grid.axes import Axes
from hydroscale._grid.grid import ROUNDING_NOISE, Grid
from hydroscale._grid.windows import Partition, Window
from hydroscale._io.georeference import make_grid, parse_crs
from hydroscale._io.options import Reading
from hydroscale._io.store import is_store, is_unfinished
from hydroscale._types import Array

X_NAMES, Y_NAMES = ("x", "lon", "longitude"), ("y", "lat", "latitude")
COPY_CHUNK = 1024


@dataclass(frozen=True, eq=False)
class ArrayReader:
    name: str
    grid: Grid
    nodata: float | None
    scaling: tuple[float, float]
    data: xr.DataArray | zarr.Array = field(repr=False)
    corner: tuple[int, int] = (0, 0)  # where `data` begins in the grid
    is_striped: bool = False
    address: Path | None = None  # of a Zarr array that needs no copy

    def identity(self) -> object:
        return tokenize(self.data)

    def read(self, window: Window) -> Array:
        local = window.shifted(-self.corner[0], -self.corner[1])
        return np.array(self.data[local.top : local.bottom, local.left : local.right])

    def shared(self, path: Path, window: Window) -> ArrayReader:
        if self.address:
            return replace(self, data=zarr.open_array(self.address, mode="r", zarr_format=2))
        assert isinstance(self.data, xr.DataArray)
        data, chunks = self.data[window.slices_in(self.grid.whole)], (COPY_CHUNK, COPY_CHUNK)
        copy = zarr.create_array(
            path, shape=data.shape, dtype=data.dtype.newbyteorder("="), chunks=chunks, overwrite=True
        )
        if data.chunks:
            data.data.rechunk(chunks).store(copy, lock=False)
        else:
            parts = Partition.regular(window.shape, chunks)
            for part in range(len(parts)):
                place = parts.window(part).slices_in(parts.whole)
                copy[place] = data[place].to_numpy()
        return replace(self, data=copy, corner=(window.top, window.left))


def open_zarr(path: Path, reading: Reading, usual_name: str) -> ArrayReader:
    try:
        dataset = xr.open_zarr(path, consolidated=False, mask_and_scale=False)
    except (OSError, KeyError, ValueError) as error:
        raise InputError(
            f"{path} cannot be opened as a Zarr dataset ({error}). Give the group that holds the layer."
        ) from None
    if is_unfinished(path) or is_unfinished(path.absolute().parent):
        raise InputError(f"{path} is unfinished. Run the command that makes it again.")
    reader = open_array(dataset, reading, usual_name, str(path))
    # Our own layers lie north first, so workers can read them where they are.
    return replace(reader, address=path.absolute() / str(reader.data.name)) if is_store(path) else reader


def open_dataset(path: Path) -> xr.Dataset:
    """A NetCDF or Zarr dataset, unread and with its times left as numbers."""
    try:
        engine = "zarr" if path.is_dir() else "netcdf4"
        return xr.open_dataset(path.absolute(), engine=engine, decode_times=False, cache=False)
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"{path} is cut off, damaged or no NetCDF ({error}). Download or copy it again.") from None


def open_array(source: object, reading: Reading, usual_name: str, name: str) -> ArrayReader:
    if isinstance(source, xr.Dataset):
        source = choose_variable(source, reading.var, usual_name, name)
    if not isinstance(source, xr.DataArray):
        raise InputError(
            f"{name} is a {type(source).__name__}. Give a path, or an xarray object with x and y coordinates."
        )
    x, y = find_axis(source, X_NAMES, name), find_axis(source, Y_NAMES, name)
    others = [dimension for dimension in source.dims if dimension not in (x, y)]
    if any(source.sizes[dimension] != 1 for dimension in others) or source.dtype.kind not in "biuf" or not source.size:
        raise InputError(
            f"{name} holds {source.dtype} with the sizes {dict(source.sizes)}. Select one map of numbers from it."
        )
    data = source.squeeze(others).transpose(y, x)
    if data[x][0] > data[x][-1]:
        data = data[:, ::-1]
    if data[y][0] < data[y][-1]:
        data = data[::-1]
    nodata = stated_nodata(data) if reading.nodata is None else reading.nodata
    scaling = float(data.attrs.get("scale_factor", 1)), float(data.attrs.get("add_offset", 0))
    return ArrayReader(
        name, grid_of(data, x, y, reading, name), None if nodata is None else float(nodata), scaling, data
    )


def stated_nodata(data: xr.DataArray) -> float | None:
    """A mask such as `width > 0` keeps the attributes of its source, whose no-data value it cannot hold."""
    if data.dtype.kind == "b":
        return None
    try:
        return data.rio.nodata
    except (OverflowError, ValueError):
        return None


def choose_variable(dataset: xr.Dataset, var: str | None, usual_name: str, name: str) -> xr.DataArray:
    maps = [str(key) for key, variable in dataset.data_vars.items() if variable.ndim >= 2 and not _is_bounds(key)]
    chosen = var or (maps[0] if len(maps) == 1 else usual_name)
    if chosen not in maps:
        raise InputError(f"{name} has no map '{chosen}'. Choose one with --var: it holds {', '.join(maps) or 'none'}.")
    return with_mapping(dataset)[chosen]


def _is_bounds(name: object) -> bool:
    return str(name).lower().endswith(("_bnds", "_bounds"))


def with_mapping(dataset: xr.Dataset) -> xr.Dataset:
    """A grid mapping that was read as a variable would be lost when one map is taken from the dataset."""
    return dataset.set_coords([key for key, variable in dataset.data_vars.items() if not variable.ndim])


def open_axes(data: xr.DataArray | xr.Dataset, name: str, fallback: pyproj.CRS | None = None) -> Axes:
    """With no CRS, longitudes and latitudes are WGS84, and x and y are in the fallback if there is one."""
    dimensions, steps = (find_axis(data, X_NAMES, name), find_axis(data, Y_NAMES, name)), [1.0, 1.0]
    x, y = centres = [data[dimension].to_numpy().astype(np.float64) for dimension in dimensions]
    for index, rises in enumerate(map(np.diff, centres)):
        if not centres[index].size or not ((rises > 0).all() or (rises < 0).all()):
            raise InputError(
                f"The {dimensions[index]} coordinates of {name} neither rise nor fall throughout. Sort them."
            )
        steps[index] = np.abs(rises).mean() if rises.size else stated_steps(data, name)[index]
    if data.rio.crs:
        crs = parse_crs(data.rio.crs.to_wkt(), name)
    elif dimensions[0].lower() != "x":
        crs = fallback if fallback and fallback.is_geographic else pyproj.CRS.from_epsg(4326)
    else:
        corner = x.min() - steps[0] / 2, y.max() + steps[1] / 2
        crs = fallback or make_grid(name, corner, (steps[0], steps[1]), (y.size, x.size), None).crs
    return Axes.of(x, y, (steps[0], steps[1]), crs.to_wkt())


def find_axis(data: xr.DataArray | xr.Dataset, names: tuple[str, ...], name: str) -> str:
    for dimension in data.dims:
        if str(dimension).lower() in names and dimension in data.coords:
            return str(dimension)
    raise InputError(
        f"{name} has the dimensions {tuple(data.dims)}. "
        f"It needs one with coordinates that is named {' or '.join(names)}."
    )


def grid_of(data: xr.DataArray, x: str, y: str, reading: Reading, name: str) -> Grid:
    steps, noise = [], ROUNDING_NOISE
    for index, axis in enumerate((x, y)):
        centres = data[axis].to_numpy()
        if centres.size == 1:
            steps.append(stated_steps(data, name)[index])
            continue
        even = np.linspace(float(centres[0]), float(centres[-1]), centres.size)
        steps.append(abs(even[-1] - even[0]) / (centres.size - 1))
        rounding = 2 * float(np.spacing(np.abs(centres).max()))
        if not steps[-1] > 0 or np.abs(centres - even).max() > max(ROUNDING_NOISE * steps[-1], rounding):
            raise InputError(f"{name} has unevenly spaced {axis} coordinates. Give it on a regular grid.")
        noise = max(noise, rounding / steps[-1])
    corner = float(data[x][0]) - steps[0] / 2, float(data[y][0]) + steps[1] / 2
    own_crs = parse_crs(data.rio.crs.to_wkt(), name) if data.rio.crs and reading.crs is None else None
    return make_grid(
        name, corner, (steps[0], steps[1]), (data.shape[0], data.shape[1]), reading.choose_crs(own_crs), noise
    )


def stated_steps(data: xr.DataArray | xr.Dataset, name: str) -> tuple[float, float]:
    mapping = data.coords.get(data.rio.grid_mapping)
    if mapping is None or "GeoTransform" not in mapping.attrs:
        raise InputError(
            f"{name} is one pixel wide, so its pixel size is unknown. State it with `rio.write_transform`."
        )
    numbers = [abs(float(number)) for number in mapping.attrs["GeoTransform"].split()]
    return numbers[1], numbers[5]
