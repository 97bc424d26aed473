"""Read an xarray object. Workers get its pixels from a Zarr copy, so that no task carries them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyproj
import rioxarray  # noqa: F401 (registers the `rio` accessor)
import xarray as xr
import zarr
from dask.base import tokenize

from hydroscale._errors import InputError
from hydroscale._grid.axes import Axes
from hydroscale._grid.grid import ROUNDING_NOISE, Grid
from hydroscale._grid.rounding import rounding_of
from hydroscale._grid.windows import Partition, Window
from hydroscale._io.georeference import make_grid, parse_crs, refuse_rotation
from hydroscale._io.layers import FLWDIR
from hydroscale._io.locations import local_copy, reaching
from hydroscale._io.options import Reading
from hydroscale._io.reader import bands_of
from hydroscale._io.store import is_store
from hydroscale._io.units import scaling_of
from hydroscale._types import Array

Data = TypeVar("Data", xr.DataArray, xr.Dataset)

# The names of an axis, and what CF's attributes `axis`, `standard_name` and `units` may say of it.
LONGITUDES = ("lon", "longitude", "long", "lons", "nav_lon", "degrees_east", "degree_east")
LATITUDES = ("lat", "latitude", "lats", "nav_lat", "degrees_north", "degree_north")
X_NAMES = ("x", *LONGITUDES, "easting", "xc", "x_coord", "projection_x_coordinate")
Y_NAMES = ("y", *LATITUDES, "northing", "yc", "y_coord", "projection_y_coordinate")
COPY_CHUNK = 1024


class Map(NamedTuple):
    """What a variable says of itself."""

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
                place = parts.window(part).slices_in(parts.whole)
                copy[place] = data[place].to_numpy()
        return replace(self, data=copy, corner=(window.top, window.left))


def open_dataset(path: Path, **options: Any) -> xr.Dataset:
    """A NetCDF or Zarr dataset, unread and with its times left as numbers."""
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
    """The library reads zeros past the end of a classic NetCDF file."""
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


def open_map(source: xr.DataArray, reading: Reading, layer: str, name: str) -> Map:
    source = _with_axes(source)
    if transform := _stated_transform(source):
        refuse_rotation(name, transform, (max(source.shape, default=1),) * 2)
    x, y = find_axis(source, X_NAMES, name), find_axis(source, Y_NAMES, name)
    others = [dimension for dimension in source.dims if dimension not in (x, y)]
    if any(source.sizes[dimension] != 1 for dimension in others) or source.dtype.kind not in "biuf" or not source.size:
        raise InputError(
            f"{name} holds {source.dtype} with the sizes {dict(source.sizes)}. Select one map of numbers from it."
        )
    data = source.squeeze(others).transpose(y, x)
    data = data.assign_coords({x: _unwrapped(data[x].to_numpy())})
    flips = bool(data[y][0] < data[y][-1]), bool(data[x][0] > data[x][-1])
    data = data[:: -1 if flips[0] else 1, :: -1 if flips[1] else 1]
    grid, attributes = grid_of(data, x, y, reading, name), data.attrs
    nodata = stated_nodata(data) if reading.nodata is None else reading.nodata
    packing = float(attributes.get("scale_factor", 1)), float(attributes.get("add_offset", 0))
    own_crs = (_stated_crs(data) if reading.crs is None else None) or grid.wkt
    scaling = scaling_of(name, layer, packing, attributes.get("units"), own_crs, reading)
    scheme = "esri" if attributes.get("flag_meanings") == FLWDIR.flags["flag_meanings"] else None
    return Map(y, x, flips, data, grid, None if nodata is None else float(nodata), scaling, scheme)


def _with_axes(data: Data) -> Data:
    """Give a dimension like `column` the longitudes that lie along it, also if they are repeated in each row."""
    for names in (X_NAMES, Y_NAMES):
        if any(_is_axis(data[dimension], names) for dimension in data.dims if dimension in data.coords):
            continue
        for values in data.coords.values():
            lines = _lines_of(values) if _is_axis(values, names) else []
            if len(lines) == 1:
                data = data.assign_coords({lines[0].dims[0]: (lines[0].dims, lines[0].values, {"axis": names[0]})})
                break
    return data


def _lines_of(values: xr.DataArray) -> list[xr.DataArray]:
    if values.ndim != 2:
        return [values] * (values.ndim == 1)
    return [values.isel({across: 0}) for across in values.dims if _is_repeated(values.variable, across)]


def _is_repeated(values: xr.Variable, across: object) -> bool:
    first = values.isel({across: 0})
    return all(first.equals(values.isel({across: index})) for index in (values.sizes[across] // 2, -1))


def _is_axis(values: xr.DataArray, names: tuple[str, ...]) -> bool:
    words = values.name, *(values.attrs.get(key) for key in ("axis", "standard_name", "units"))
    return any(str(word).lower() in names for word in words)


def _unwrapped(x: Array) -> Array:
    """Longitudes that jump by a turn at the date line or at Greenwich, as one even series."""
    jumps = np.abs(np.diff(x.astype(np.float64))) > 180
    if jumps.sum() != 1 or x.size < 3 or np.abs(x).max() > 360:
        return x
    even = np.unwrap(x.astype(np.float64), period=360)
    return (even - 360 * (even.max() > 360)).astype(x.dtype)


def stated_nodata(data: xr.DataArray) -> float | None:
    """A mask such as `width > 0` keeps the attributes of its source, whose no-data value it cannot hold."""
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


def with_mapping(dataset: xr.Dataset) -> xr.Dataset:
    """A grid mapping or axis that was read as a variable would be lost when one map is taken from the dataset."""
    axes = X_NAMES + Y_NAMES
    kept = [key for key, variable in dataset.data_vars.items() if not variable.ndim or str(key).lower() in axes]
    return _with_axes(dataset.set_coords(kept))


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
    if stated := _stated_crs(data):
        crs = parse_crs(stated, name)
    elif _is_axis(data[dimensions[0]], LONGITUDES):
        crs = fallback if fallback and fallback.is_geographic else pyproj.CRS.from_epsg(4326)
    else:
        corner = x.min() - steps[0] / 2, y.max() + steps[1] / 2
        crs = fallback or make_grid(name, corner, (steps[0], steps[1]), (y.size, x.size), None).crs
    return Axes.of(x, y, (steps[0], steps[1]), crs.to_wkt())


def find_axis(data: xr.DataArray | xr.Dataset, names: tuple[str, ...], name: str) -> str:
    for dimension in data.dims:
        if dimension in data.coords and _is_axis(data[dimension], names):
            return str(dimension)
    if any(values.ndim == 2 and _is_axis(values, names) for values in data.coords.values()):
        raise InputError(f"{name} is a rotated or curved grid. Warp it to a north-up one.")
    raise InputError(
        f"{name} has the dimensions {tuple(data.dims)}. "
        f"It needs one with coordinates that is named {' or '.join(names[:3])}, or has the axis {names[0].upper()}."
    )


def grid_of(data: xr.DataArray, x: str, y: str, reading: Reading, name: str) -> Grid:
    edges, steps, noise = [], [], ROUNDING_NOISE
    for index, axis in enumerate((x, y)):
        centres = data[axis].to_numpy()
        if centres.size == 1:
            first, step = float(centres[0]), stated_steps(data, name)[index]
        else:
            even = np.linspace(float(centres[0]), float(centres[-1]), centres.size)
            first, step = even[0], abs(even[-1] - even[0]) / (centres.size - 1)
            error = float(np.abs(centres - even).max())
            rounding = rounding_of(centres, step, error)
            if not step > 0 or not error <= max(ROUNDING_NOISE * step, rounding):
                raise InputError(f"{name} has unevenly spaced {axis} coordinates. Give it on a regular grid.")
            noise = max(noise, rounding / step)
        edges.append(float(first + step * (index - 0.5)))
        steps.append(float(step))
    stated = _stated_crs(data) if reading.crs is None else None
    crs, shape = reading.choose_crs(parse_crs(stated, name) if stated else None), (data.shape[0], data.shape[1])
    return make_grid(name, (edges[0], edges[1]), (steps[0], steps[1]), shape, crs, noise, reading.is_quiet)


def stated_steps(data: xr.DataArray | xr.Dataset, name: str) -> tuple[float, float]:
    if not (transform := _stated_transform(data)):
        raise InputError(
            f"{name} is one pixel wide, so its pixel size is unknown. State it with `rio.write_transform`."
        )
    return abs(transform[1]), abs(transform[5])


def _stated_transform(data: xr.DataArray | xr.Dataset) -> tuple[float, ...]:
    mapping = data.coords.get(data.rio.grid_mapping)
    return () if mapping is None else tuple(map(float, mapping.attrs.get("GeoTransform", "").split()))


def _stated_crs(data: xr.DataArray | xr.Dataset) -> Any:
    """Besides CF's way: a grid mapping that no variable names, and the attribute of GDAL's Zarr files."""
    if data.rio.crs:
        return data.rio.crs.to_wkt()
    places = [values.attrs for values in data.coords.values() if not values.ndim] + [data.attrs.get("_CRS", {})]
    keys = "crs_wkt", "spatial_ref", "wkt", "epsg_code"
    return next((str(place[key]) for place in places for key in keys if key in place), None)
