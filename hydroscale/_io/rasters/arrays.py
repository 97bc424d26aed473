"""Read an xarray object. Workers get its pixels from a Zarr copy, so that no task carries them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rioxarray  # noqa: F401 (registers the `rio` accessor)
import xarray as xr
import zarr
from dask.base import tokenize

from hydroscale._base import Array, InputError, Reading
from hydroscale._grid import Grid, Partition, Window
from hydroscale._io.locations import local_copy, reaching
from hydroscale._io.rasters.coordinates import (
    X_NAMES,
    Y_NAMES,
    find_axis,
    grid_of,
    stated_crs,
    stated_transform,
    unwrapped,
    with_axes,
    with_mapping,
)
from hydroscale._io.rasters.georeference import refuse_rotation
from hydroscale._io.rasters.reader import bands_of
from hydroscale._io.rasters.units import scaling_of
from hydroscale._io.store import is_store
from hydroscale._io.store.layers import FLWDIR

COPY_CHUNK = 1024


class GriddedVariable(NamedTuple):
    """A variable turned north-up, with the grid, no-data value and scaling that it states."""

    y: str
    x: str
    flips: tuple[bool, bool]  # whether rows run north, and columns west
    data: xr.DataArray  # north-up
    grid: Grid
    nodata: float | None
    scaling: tuple[float, float]
    scheme: str | None


@dataclass(frozen=True, eq=False)
class ArrayReader:
    name: str
    grid: Grid
    nodata: float | None
    scaling: tuple[float, float]
    scheme: str | None
    data: xr.DataArray | zarr.Array = field(repr=False)
    corner: tuple[int, int] = (0, 0)  # where `data` begins in the grid
    strip: None = None

    def identity(self) -> object:
        return tokenize(self.data)

    def read(self, window: Window) -> Array:
        local = window.shifted(-self.corner[0], -self.corner[1])
        return np.array(self.data[local.top : local.bottom, local.left : local.right], order="C")

    def bands(self, window: Window) -> Iterator[Array]:
        return map(self.read, bands_of(window))

    def shared(self, path: Path, window: Window) -> ArrayReader:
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
                slices = parts.window(part).slices_in(parts.whole)
                copy[slices] = data[slices].to_numpy()
        return replace(self, data=copy, corner=(window.top, window.left))


def open_dataset(path: Path, **options: Any) -> xr.Dataset:
    """Open a NetCDF or Zarr dataset, unread and with its times left as numbers."""
    with reaching(path):
        is_zarr = path.is_dir()
    options |= {"engine": "zarr", "consolidated": is_store(path)} if is_zarr else {"engine": "netcdf4"}
    address = str(path.absolute() if is_zarr else local_copy(path))
    try:
        dataset = xr.open_dataset(address, decode_times=False, decode_timedelta=False, cache=False, **options)
    except (OSError, KeyError, ValueError) as error:
        if is_zarr:
            raise InputError(
                f"{path} cannot be opened as a Zarr dataset ({error}). Give the group that holds the layer."
            ) from None
        raise InputError(f"{path} is cut off, damaged or no NetCDF ({error}). Download or copy it again.") from None
    if not is_zarr and _is_cut_off(Path(address), dataset):
        dataset.close()
        raise InputError(f"{path} is cut off: it is smaller than its variables. Download or copy it again.")
    return dataset


def _is_cut_off(path: Path, dataset: xr.Dataset) -> bool:
    """Whether a classic NetCDF file is smaller than its variables. The library would read zeros past its end."""
    with path.open("rb") as file:
        is_classic = file.read(3) == b"CDF"
    sizes = (each.size * np.dtype(each.encoding.get("dtype", "i1")).itemsize for each in dataset.variables.values())
    return is_classic and path.stat().st_size < sum(sizes)


def open_array(source: object, reading: Reading, layer: str, name: str) -> ArrayReader:
    if isinstance(source, xr.DataTree):
        source = source.to_dataset()
    if isinstance(source, xr.Dataset):
        source = choose_variable(source, reading.var, layer, name)
    if not isinstance(source, xr.DataArray):
        raise InputError(
            f"{name} is a {type(source).__name__}. Give a path, or an xarray object with x and y coordinates."
        )
    found = open_map(source, reading, layer, name)
    return ArrayReader(name, found.grid, found.nodata, found.scaling, found.scheme, found.data)


def open_map(source: xr.DataArray, reading: Reading, layer: str, name: str) -> GriddedVariable:
    source = with_axes(source)
    if transform := stated_transform(source):
        refuse_rotation(name, transform, (max(source.shape, default=1),) * 2)
    x, y = find_axis(source, X_NAMES, name), find_axis(source, Y_NAMES, name)
    others = [dimension for dimension in source.dims if dimension not in (x, y)]
    if any(source.sizes[dimension] != 1 for dimension in others) or source.dtype.kind not in "biuf" or not source.size:
        raise InputError(
            f"{name} holds {source.dtype} with the sizes {dict(source.sizes)}. Select one map of numbers from it."
        )
    data = source.squeeze(others).transpose(y, x)
    data = data.assign_coords({x: unwrapped(data[x].to_numpy())})
    flips = bool(data[y][0] < data[y][-1]), bool(data[x][0] > data[x][-1])
    data = data[:: -1 if flips[0] else 1, :: -1 if flips[1] else 1]
    grid, attributes = grid_of(data, x, y, reading, name), data.attrs
    nodata = stated_nodata(data) if reading.nodata is None else reading.nodata
    packing = float(attributes.get("scale_factor", 1)), float(attributes.get("add_offset", 0))
    own_crs = (stated_crs(data) if reading.crs is None else None) or grid.wkt
    scaling = scaling_of(name, layer, packing, attributes.get("units"), own_crs, reading)
    scheme = "esri" if attributes.get("flag_meanings") == FLWDIR.flags["flag_meanings"] else None
    return GriddedVariable(y, x, flips, data, grid, None if nodata is None else float(nodata), scaling, scheme)


def stated_nodata(data: xr.DataArray) -> float | None:
    """An array's no-data value, if it can hold it: a mask like `width > 0` keeps the attributes of its source."""
    if data.dtype.kind == "b":
        return None
    try:
        return data.rio.nodata
    except (OverflowError, ValueError):
        return None


def choose_variable(dataset: xr.Dataset, var: str | None, usual_name: str, name: str) -> xr.DataArray:
    dataset = with_mapping(dataset)
    maps = [str(key) for key, variable in dataset.data_vars.items() if variable.ndim >= 2 and not _is_bounds(key)]
    chosen = var or (maps[0] if len(maps) == 1 else usual_name)
    if chosen not in maps:
        raise InputError(f"{name} has no map '{chosen}'. Choose one with --var: it holds {', '.join(maps) or 'none'}.")
    data = dataset[chosen]
    return data.assign_attrs({"crs": dataset.attrs["crs"], **data.attrs}) if "crs" in dataset.attrs else data


def _is_bounds(name: object) -> bool:
    return str(name).lower().endswith(("_bnds", "_bounds"))
