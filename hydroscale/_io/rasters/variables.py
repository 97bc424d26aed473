"""Read one variable of a NetCDF file or Zarr dataset where it lies."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from hydroscale._base import Array, InputError, Reading
from hydroscale._grid import Grid, Window
from hydroscale._io.locations import as_path, local_copy, stamp_of
from hydroscale._io.rasters.arrays import choose_variable, open_dataset, open_map
from hydroscale._io.rasters.reader import LARGEST_BLOCK, ZARR_FILES, bands_of
from hydroscale._io.store import is_unfinished


@dataclass(frozen=True)
class StoredVariable:
    name: str
    address: str  # absolute, since workers have their own working directory
    variable: str  # with its groups, if it is in any
    is_zarr: bool
    grid: Grid
    nodata: float | None
    scaling: tuple[float, float]
    strip: tuple[int, int] | None
    scheme: str | None
    axes: tuple[int, int]  # the indices of y and x among its dimensions
    flips: tuple[bool, bool]
    is_unsigned: bool  # classic NetCDF has signed types only, and an attribute to say otherwise
    stamps: tuple[tuple[int, float], ...]

    def identity(self) -> object:
        return [self.address, self.variable, self.stamps]

    def read(self, window: Window) -> Array:
        with self._opened() as array:
            return self._read_from(array, window)

    def bands(self, window: Window) -> Iterator[Array]:
        with self._opened() as array:
            for band in bands_of(window, self.strip[0] if self.strip else 1):
                yield self._read_from(array, band)

    def shared(self, path: Path, window: Window) -> StoredVariable:
        return self

    @cached_property
    def _zarr_array(self) -> zarr.Array:
        return zarr.open_array(self.address, path=self.variable, mode="r")

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            if self.is_zarr:
                yield self._zarr_array
                return
            import netCDF4  # noqa: PLC0415 (a store has no use for it)

            path = local_copy(as_path(self.address))
            with NETCDF4_PYTHON_LOCK, netCDF4.Dataset(path) as file:  # HDF5 serves one thread at a time
                file[self.variable].set_auto_maskandscale(False)
                yield file[self.variable]
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(f"{self.name} is cut off or damaged ({error}). Download or copy it again.") from None

    def _read_from(self, array: Any, window: Window) -> Array:
        stored = window.mirrored(self.grid.shape, self.flips)
        slices = dict(zip(self.axes, stored.slices_in(self.grid.whole), strict=True))
        values = np.asarray(array[tuple(slices.get(axis, 0) for axis in range(array.ndim))])
        values = values.T if self.axes[0] > self.axes[1] else values
        values = values[:: -1 if self.flips[0] else 1, :: -1 if self.flips[1] else 1]
        kind = "u" if self.is_unsigned else values.dtype.kind
        return values.astype(f"{kind}{values.itemsize}", order="C", copy=False)


def open_variable(path: Path, is_zarr: bool, layer: str, reading: Reading) -> StoredVariable:
    name, root = str(path), path.absolute()
    if is_zarr and _is_zarr_array(root):  # its coordinates lie beside it
        root, reading = root.parent, replace(reading, var=root.name)
    if is_zarr and (is_unfinished(root) or is_unfinished(root.parent)):
        raise InputError(f"{path} is unfinished. Run the command that makes it again.")
    group, _, var = (reading.var or "").strip("/").rpartition("/")
    with open_dataset(root, group=group or None, mask_and_scale=False) as dataset:
        data = choose_variable(dataset, var or None, layer, name)
        found = open_map(data, reading, layer, name)
    variable, axes = f"{group}/{data.name}".lstrip("/"), (data.dims.index(found.y), data.dims.index(found.x))
    is_unsigned = data.dtype.kind == "i" and str(data.attrs.get("_Unsigned")).lower() == "true"
    files = [root / variable / file for file in ZARR_FILES] if is_zarr else [root]
    return StoredVariable(
        name=name,
        address=str(root),
        variable=variable,
        is_zarr=is_zarr,
        grid=found.grid,
        nodata=found.nodata % 256**data.dtype.itemsize if is_unsigned and found.nodata else found.nodata,
        scaling=found.scaling,
        strip=_strip(data, axes),
        scheme=found.scheme,
        axes=axes,
        flips=found.flips,
        is_unsigned=is_unsigned,
        stamps=tuple(stamp_of(file) for file in files if file.is_file()),
    )


def _is_zarr_array(path: Path) -> bool:
    described = path / "zarr.json"
    return (path / ".zarray").is_file() or (described.is_file() and "shape" in json.loads(described.read_bytes()))


def _strip(data: xr.DataArray, axes: tuple[int, int]) -> tuple[int, int] | None:
    """The `strip` of a variable with large chunks. Any window of one without chunks can be read on its own."""
    chunks = data.encoding.get("chunksizes") or data.encoding.get("chunks")
    if not chunks:
        return None
    rows, columns = (min(chunks[axis], data.shape[axis]) for axis in axes)
    return (rows, columns) if max(rows, columns) > LARGEST_BLOCK else None
