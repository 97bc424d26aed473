"""Write and open the Zarr store.

It is in Zarr's format 2, because the GDAL in rasterio's wheels cannot read what zarr writes as format 3.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hydroscale._base.errors import InputError
from hydroscale._base.types import Array
from hydroscale._grid.grid import Grid
from hydroscale._grid.windows import Window
from hydroscale._io.files import write_whole
from hydroscale._io.locations import forget_listings, is_url, reaching
from hydroscale._io.store import zarr_files
from hydroscale._io.store.layers import OUTX, OUTY, UPAREA, Layer

if TYPE_CHECKING:
    import xarray as xr
    import zarr

FORMAT_VERSION = 1
GRID_MAPPING, REACHES, TIMINGS = "spatial_ref", "reaches", ".timings.json"
TABLE_CHUNK = 2**20
# zstd makes smaller files, but would take a third of the time of `derive`.
COMPRESSOR = {"id": "blosc", "cname": "lz4", "clevel": 1, "shuffle": 1}
BIT_COMPRESSOR = COMPRESSOR | {"shuffle": 2}  # twice as fast on single floats and bytes, and about as small
# Fine upstream areas repeat the same few numbers along a row, which shuffling their bytes would hide.
AREA_COMPRESSOR = COMPRESSOR | {"clevel": 5, "shuffle": 0}


def coordinates(
    grid: Grid, centres: tuple[Array, Array] | None = None
) -> dict[str, tuple[tuple[str, ...], Array, dict[str, Any]]]:
    """The dimensions, values and CF attributes of a grid's coordinates. `centres` replaces its x and y."""
    if grid.is_geographic:
        x, y = (
            {"standard_name": "longitude", "units": "degrees_east"},
            {"standard_name": "latitude", "units": "degrees_north"},
        )
    else:
        x, y = ({"standard_name": f"projection_{axis}_coordinate", "units": _length_unit(grid)} for axis in "xy")
    mapping = {**grid.crs.to_cf(), "spatial_ref": grid.wkt, "GeoTransform": " ".join(map(repr, grid.transform))}
    regular = grid.x(np.arange(grid.width)), grid.y(np.arange(grid.height))
    centres = centres or regular
    if any(
        np.abs(own - even).max() > step / 100
        for own, even, step in zip(centres, regular, (grid.x_step, grid.y_step), strict=True)
    ):
        del mapping["GeoTransform"]
    return {
        "x": (("x",), centres[0], {"axis": "X", **x}),
        "y": (("y",), centres[1], {"axis": "Y", **y}),
        GRID_MAPPING: ((), np.array(0, np.int32), mapping),
    }


def create_store(path: Path, command: str, settings: Mapping[str, object], inputs: Mapping[str, str]) -> None:
    # Settings and inputs are JSON text, since NetCDF has no nested attributes to copy them to.
    attributes: dict[str, Any] = {
        "Conventions": "CF-1.8",
        "source": f"hydroscale {version('hydroscale')}",
        "format_version": FORMAT_VERSION,
        "command": command,
        "settings": json.dumps(settings),
        "inputs": json.dumps(inputs),
        "complete": 0,
    }
    zarr_files.create_group(path)
    zarr_files.add_attributes(path, attributes)


def create_layers(
    path: Path, grid: Grid, layers: Iterable[Layer], chunk: int, centres: tuple[Array, Array] | None = None
) -> None:
    """Add a grid and its empty layers to the group at a path."""
    zarr_files.create_group(path)
    for name, (dimensions, values, attributes) in coordinates(grid, centres).items():
        zarr_files.write_vector(path / name, values, values.size, COMPRESSOR)
        zarr_files.add_attributes(path / name, {**attributes, "_ARRAY_DIMENSIONS": list(dimensions)})
    for layer in layers:
        attributes = {
            **layer.attributes,
            "grid_mapping": GRID_MAPPING,
            "coordinates": GRID_MAPPING,
            "_ARRAY_DIMENSIONS": ["y", "x"],
        }
        if layer in (OUTX, OUTY):
            attributes["units"] = _length_unit(grid)
        dtype = np.dtype(layer.dtype)
        zarr_files.create_array(path / layer.name, grid.shape, chunk, dtype, _compressor(layer.name, dtype))
        zarr_files.add_attributes(path / layer.name, attributes)


def write_table(path: Path, columns: Mapping[str, tuple[Array, str, str]]) -> None:
    """A group of columns, each with its units and meaning. The first is the index."""
    zarr_files.create_group(path)
    for name, (values, units, meaning) in columns.items():
        attributes = {"long_name": meaning, "_ARRAY_DIMENSIONS": [next(iter(columns))]}
        zarr_files.write_vector(path / name, values, TABLE_CHUNK, _compressor(name, values.dtype))
        zarr_files.add_attributes(path / name, attributes | ({"units": units} if units else {}))


def write(path: Path, layer: Layer, window: Window, values: Array) -> None:
    write_parts(path, layer, window, {window: values})


def write_parts(path: Path, layer: Layer, window: Window, parts: Mapping[Window, Array]) -> None:
    """Write the whole chunks in a window, with `off_land` around the parts."""
    chunks = zarr_files.Chunks(path / layer.name)
    (height, width), chunk = chunks.shape, np.empty(chunks.shape, chunks.dtype)
    for top, left in product(range(window.top, window.bottom, height), range(window.left, window.right, width)):
        place = Window(top, top + height, left, left + width)
        if not any(part.overlap(place) == place for part in parts):
            chunk[...] = layer.off_land
        for part, values in parts.items():
            if not (shared := part.overlap(place)).is_empty:
                chunk[shared.slices_in(place)] = values[shared.slices_in(part)]
        chunks.write((top // height, left // width), chunk)


def read(path: Path, layer: Layer, window: Window) -> Array:
    return np.asarray(_open(path, layer)[window.top : window.bottom, window.left : window.right])


def read_around(path: Path, layer: Layer, window: Window, period: int) -> Array:
    """A window that may reach beyond the grid, whose columns repeat after `period` unless that is 0."""
    array, values = _open(path, layer), np.full(window.shape, layer.off_land, layer.dtype)
    for target, source in window.overlaps(Window(0, array.shape[0], 0, array.shape[1]), period):
        values[target.slices_in(window)] = array[source.top : source.bottom, source.left : source.right]
    return values


def read_points(path: Path, layer: Layer, rows: Array, columns: Array) -> Array:
    return np.asarray(_open(path, layer).vindex[rows, columns]) if rows.size else np.empty(0, layer.dtype)


def shape_of(path: Path, layer: Layer) -> tuple[int, ...]:
    return _open(path, layer).shape


def annotate(path: Path, name: str, facts: object) -> None:
    zarr_files.add_attributes(path, {name: json.dumps(facts)})


def read_attributes(path: Path, name: str) -> dict[str, Any]:
    """The root attributes of a finished store."""
    with reaching(path):
        forget_listings(path)
        if not is_store(path):
            problem = "is no hydroscale store" if path.exists() else "does not exist"
            raise InputError(f"{name} {problem}. Check the path.")
    attributes = json.loads((path / ".zattrs").read_bytes())
    if attributes["format_version"] > FORMAT_VERSION:
        raise InputError(f"{name} was written by the newer {attributes['source']}. Upgrade hydroscale.")
    if is_unfinished(path):
        raise InputError(f"{name} is unfinished. Run the command that makes it again.")
    return attributes


def read_timings(path: Path) -> dict[str, float] | None:
    """The seconds of each stage, if the store has them."""
    try:
        return json.loads((path / TIMINGS).read_bytes())
    except (OSError, ValueError):
        return None


def finish_store(path: Path, timings: Path) -> None:
    """The times get a file of their own, so that all Zarr's files are the same from run to run."""
    for folder, _, names in os.walk(path):
        for name in names:
            if name.endswith((".draft", ".partial", TIMINGS)):  # of a run that was killed
                Path(folder, name).unlink()
    zarr_files.add_attributes(path, {"complete": 1})
    zarr_files.consolidate(path)
    if timings.exists():
        write_whole(path / TIMINGS, timings.read_bytes())


def is_store(path: Path) -> bool:
    """Whether hydroscale wrote this folder."""
    try:
        attributes = json.loads((path / ".zattrs").read_bytes())
        return "format_version" in attributes and attributes["source"].startswith("hydroscale ")
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return False


def is_unfinished(path: Path) -> bool:
    return is_store(path) and not json.loads((path / ".zattrs").read_bytes()).get("complete")


def open_store(path: Path, is_lazy: bool) -> xr.DataTree:
    import rioxarray  # noqa: F401, PLC0415 (the command line does without these two, which take a second)
    import xarray as xr  # noqa: PLC0415

    return xr.open_datatree(_for_zarr(path), engine="zarr", chunks={} if is_lazy else None)


def _open(path: Path, layer: Layer) -> zarr.Array:
    import zarr  # noqa: PLC0415 (most runs only write)

    if not (path / layer.name).is_dir():
        raise InputError(f"{path} lacks the layer {layer.name}. Give the store whole, or make it again.")
    return zarr.open_array(_for_zarr(path / layer.name), mode="r", zarr_format=2)


def _for_zarr(path: Path) -> Path | str:
    return str(path) if is_url(path) else path


def _compressor(name: str, dtype: np.dtype) -> Mapping[str, Any]:
    return AREA_COMPRESSOR if name == UPAREA.name else BIT_COMPRESSOR if dtype in ("f4", "u1") else COMPRESSOR


def _length_unit(grid: Grid) -> str:
    return "m" if grid.metres_per_unit == 1 else f"{grid.metres_per_unit!r} m"
