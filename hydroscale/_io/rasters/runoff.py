"""Read gridded runoff: its grid, its unit and its time steps."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from hydroscale._base import Array, InputError, Reading, check_choice
from hydroscale._grid import Axes, Window
from hydroscale._io.locations import as_path, matches, reaching
from .arrays import choose_variable, open_dataset
from .coordinates import X_NAMES, Y_NAMES, find_axis, open_axes, with_mapping
from .sources import is_zarr, open_raster

METRES = {"mm": 1e-3, "kgm-2": 1e-3, "kg/m2": 1e-3, "cm": 1e-2, "m": 1.0}
SECONDS = {"s": 1, "sec": 1, "second": 1, "h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400}
SECONDS |= dict.fromkeys(["a", "y", "yr", "year"], 31_557_600)
UNIT = re.compile(rf"({'|'.join(METRES)})(?:(?:/|per)(\d*)([a-z]+)|([a-z]+)-1)?")
STAMPS = {"start": 0.0, "middle": 0.5, "end": 1.0}
NAME = "the runoff"


@dataclass(frozen=True, eq=False)
class Runoff:
    name: str
    axes: Axes
    data: xr.DataArray = field(repr=False)  # time, y and x
    edges: Array  # of the time steps, in seconds from the first
    factors: Array  # for each step, to m/s
    start: Any  # a date, or None for a single map
    is_in_memory: bool

    def identity(self) -> object:
        return self.name

    def shared(self, folder: Path) -> Runoff:
        """Copy runoff that is in memory to a folder for the workers. They read a file where it is."""
        if not self.is_in_memory:
            return self
        plain = xr.Dataset({"runoff": (self.data.dims, self.data.data)})
        plain.chunk(dict(zip(self.data.dims, (1, 1024, 1024), strict=True))).to_zarr(folder, mode="w", zarr_format=2)
        return replace(self, data=xr.open_dataset(folder, engine="zarr", cache=False)["runoff"], is_in_memory=False)

    def read(self, step: int, window: Window) -> Array:
        """Read a window of the runoff at one time step, in m/s."""
        values = self.data.variable[step, window.top : window.bottom, window.left : window.right].to_numpy()
        return values.astype(np.float64) * self.factors[step]


def open_runoff(source: Any, var: str | None, units: str | None, stamps: str, crs: pyproj.CRS) -> Runoff:
    check_choice("--runoff-stamps", stamps, list(STAMPS))
    name, dataset = _open(source)
    data = choose_variable(dataset, var, "runoff", name)
    y, x = find_axis(data, Y_NAMES, name), find_axis(data, X_NAMES, name)
    others = [dimension for dimension in data.dims if dimension not in (y, x)]
    data = data.squeeze([dimension for dimension in others if data.sizes[dimension] == 1], drop=True)
    if data.ndim > 3 or not data.size or data.dtype.kind not in "iuf":
        raise InputError(f"{name} holds {data.dtype} with the sizes {dict(data.sizes)}. Give numbers by time, y and x.")
    data = data.transpose(..., y, x)
    start, edges = _time_steps(dataset, data[data.dims[0]], stamps, name) if data.ndim == 3 else (None, np.arange(2.0))
    factors = _factors(
        units or data.attrs.get("units") or data.attrs.get("unit"), None if start is None else edges, name
    )
    is_in_memory = data.ndim == 2 or data.chunks is not None or not isinstance(source, str | os.PathLike)
    stack = data if data.ndim == 3 else data.expand_dims("step")
    return Runoff(name, open_axes(data, name, crs), stack, edges, factors, start, is_in_memory)


def open_runoff_grid(source: Any, crs: pyproj.CRS) -> Axes:
    """Read only the axes of the runoff, with rows and columns in the order in which the file stores them."""
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in (".tif", ".tiff", ".asc", ".vrt"):
        return Axes.of_grid(open_raster(source, "runoff", Reading(fallback_crs=crs)).grid)
    name, dataset = _open(source)
    return open_axes(with_mapping(dataset), name, crs)


def _open(source: Any) -> tuple[str, xr.Dataset]:
    if isinstance(source, xr.DataArray | xr.Dataset):
        return NAME, source if isinstance(source, xr.Dataset) else source.to_dataset(name="runoff")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The runoff is a {type(source).__name__}. Give a NetCDF file or an xarray object.")
    with reaching(source):
        named = as_path(source)
        paths = [named] if named.is_file() or is_zarr(named) else matches(named)
    if not paths:
        raise InputError(f"{source} does not exist, and matches no file. Check the path.")
    datasets = [open_dataset(path) for path in paths]
    if len(datasets) == 1:
        return str(source), datasets[0]
    try:
        options: dict[str, Any] = {"data_vars": "minimal", "coords": "minimal", "compat": "override", "join": "exact"}
        decoded = [_with_dates(dataset, str(source)).chunk() for dataset in datasets]
        time = next(name for name in decoded[0].dims if decoded[0][name].dtype.kind in "MO")
        return str(source), xr.concat(sorted(decoded, key=lambda part: part[time].values[0]), time, **options)
    except (ValueError, StopIteration) as error:
        raise InputError(f"The files {source} are no series in time on one grid ({error}). Join them first.") from None


def _with_dates(dataset: xr.Dataset, name: str) -> xr.Dataset:
    try:
        return xr.decode_cf(dataset, mask_and_scale=False, decode_timedelta=False)
    except (ValueError, OverflowError) as error:
        raise InputError(f"The times of {name} cannot be read ({error}). Give them in days since a date.") from None


def _time_steps(dataset: xr.Dataset, time: xr.DataArray, stamps: str, name: str) -> tuple[Any, Array]:
    """Find the first date and the edges of the steps: from the file's bounds, or else from what its stamps mark."""
    bounds = time.attrs.get("bounds", time.encoding.get("bounds"))
    dates = _with_dates(dataset[[time.name, bounds] if bounds in dataset else [time.name]], name)
    if dates[time.name].dtype.kind not in "MO":
        raise InputError(f"The {time.name} of {name} holds no dates. Give it units like 'days since 2000-01-01'.")
    marks = dates[time.name].to_numpy()
    if bounds in dataset:
        pairs = dates[bounds].transpose(time.name, ...).to_numpy()
        if (pairs[1:, 0] == pairs[:-1, 1]).all():
            marks = np.append(pairs[:, 0], pairs[-1, 1])
    edges = (marks - marks[0]).astype("timedelta64[ms]").astype(np.int64) / 1000
    steps = np.diff(edges)
    # Months differ by a tenth. A step that is longer than that is a gap.
    if (is_odd := (steps <= 0) | (steps > 1.2 * np.median(steps))).any() and marks.size == time.size:
        raise InputError(
            f"The time steps of {name} repeat, go back or leave a gap after {marks[is_odd.argmax()]}. "
            "Give an even series."
        )
    if marks.size == time.size:
        edges = np.append(edges, edges[-1] + steps[-1])
        if stamps != "start":
            edges = (1 - STAMPS[stamps]) * edges + STAMPS[stamps] * np.append(-steps[0], edges[:-1])
    shift = np.timedelta64(round(edges[0] * 1000), "ms")
    return marks[0] + (shift if marks.dtype.kind == "M" else shift.item()), edges - edges[0]


def _factors(units: str | None, edges: Array | None, name: str) -> Array:
    """Find each step's factor from a unit to m/s. A depth with no time in its unit is the total of its step."""
    text = re.sub(r"[\s.*^]|ofwater(equivalent)?", "", str(units).lower().replace("²", "2").replace(" ", ""))
    if match := UNIT.fullmatch(text):
        metres, period = METRES[match[1]], match[3] or match[4]
        if period in SECONDS:
            seconds = SECONDS[period] * int(match[2] or 1)
            return np.full(1 if edges is None else edges.size - 1, metres / seconds)
        if period in (None, "step", "timestep") and edges is not None:
            return metres / np.diff(edges)
    problem = "states no unit" if units is None else f"is in '{units}', which is no known rate of runoff"
    raise InputError(
        f"{name} {problem}. Give it with --runoff-units, like mm/day, kg/m2/s, or mm for each step's total."
    )
