"""Turn layers and tables into the files of a store.

It is in Zarr's format 2, because the GDAL in rasterio's wheels cannot read what zarr writes as format 3. The zarr
package only reads it. To write, it would pass the chunks of all threads through one event loop, and loading it and
making the empty layers would take a tenth of a short run.
"""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from hydroscale._base import Array
from hydroscale._grid import Axes, Grid, Window
from hydroscale._io.files import write_whole
from .layers import OUTX, OUTY, UPAREA, Layer
from .reading import FORMAT_VERSION, GRID_MAPPING, TIMINGS

GROUP, ARRAY, ATTRIBUTES, CONSOLIDATED = ".zgroup", ".zarray", ".zattrs", ".zmetadata"
TABLE_CHUNK = 2**20
# zstd makes smaller files, but would take a third of the time of `derive`.
COMPRESSOR = {"id": "blosc", "cname": "lz4", "clevel": 1, "shuffle": 1}
BIT_COMPRESSOR = COMPRESSOR | {"shuffle": 2}  # twice as fast on single floats and bytes, and about as small
# Fine upstream areas repeat the same few numbers along a row, which shuffling their bytes would hide.
AREA_COMPRESSOR = COMPRESSOR | {"clevel": 5, "shuffle": 0}
StoreFiles = Iterator[tuple[str, bytes]]  # by their names within the store


@dataclass(frozen=True)
class LayerGroup:
    """Layers on one grid: a level, or with no name the root of a fine store."""

    name: str
    grid: Grid
    layers: Sequence[Layer]
    chunk: int
    centres: tuple[Array, Array] | None = None  # x and y, if they are not those of the grid

    def describe(self) -> StoreFiles:
        """Yield the coordinates and the metadata. Where no chunk follows, floats read as NaN and all else as 0."""
        yield from _group(self.name) if self.name else ()
        for name, (dimensions, values, attributes) in coordinates(self.grid, self.centres).items():
            described = {**attributes, "_ARRAY_DIMENSIONS": list(dimensions)}
            yield from encode_vector(self._path(name), values, values.size, COMPRESSOR, described)
        on_grid = {"grid_mapping": GRID_MAPPING, "coordinates": GRID_MAPPING, "_ARRAY_DIMENSIONS": ["y", "x"]}
        for layer in self.layers:
            units = {"units": axis_attributes(self.grid, "X")["units"]} if layer in (OUTX, OUTY) else {}
            layout = self.grid.shape, self.chunk, np.dtype(layer.dtype), _compressor(layer.name, layer.dtype)
            yield from _array(self._path(layer.name), *layout, layer.attributes | on_grid | units)

    def encode(self, layer: Layer, window: Window, parts: Mapping[Window, Array]) -> StoreFiles:
        """Yield the whole chunks in a window, with the layer's `off_land` around the parts."""
        height, width = (min(self.chunk, length) for length in self.grid.shape)
        chunk, codec = np.empty((height, width), layer.dtype), _codec(_compressor(layer.name, layer.dtype))
        for top, left in product(range(window.top, window.bottom, height), range(window.left, window.right, width)):
            whole = Window(top, top + height, left, left + width)
            if not any(part.overlap(whole) == whole for part in parts):
                chunk[...] = layer.off_land
            for part, values in parts.items():
                if not (shared := part.overlap(whole)).is_empty:
                    chunk[shared.slices_in(whole)] = values[shared.slices_in(part)]
            yield f"{self._path(layer.name)}/{top // height}.{left // width}", codec.encode(chunk)

    def encode_sea(self, layer: Layer, windows: Iterable[Window]) -> StoreFiles:
        """Yield the chunks in some windows that have no land. They are all alike, so only one is compressed."""
        ((_, blank),) = self.encode(layer, Window(0, 1, 0, 1), {})
        for window in windows:
            for top, _, left, _ in window.cut(self.chunk, self.chunk):
                yield f"{self._path(layer.name)}/{top // self.chunk}.{left // self.chunk}", blank

    def _path(self, name: str) -> str:
        return f"{self.name}/{name}" if self.name else name


def coordinates(
    grid: Grid, centres: tuple[Array, Array] | None = None
) -> dict[str, tuple[tuple[str, ...], Array, dict[str, Any]]]:
    """Give the dimensions, values and CF attributes of a grid's coordinates. `centres` replaces its x and y."""
    mapping = {**grid.crs.to_cf(), "spatial_ref": grid.wkt, "GeoTransform": " ".join(map(repr, grid.transform))}
    regular = grid.x(np.arange(grid.width)), grid.y(np.arange(grid.height))
    centres = centres or regular
    if any(
        np.abs(own - even).max() > step / 100
        for own, even, step in zip(centres, regular, (grid.x_step, grid.y_step), strict=True)
    ):
        del mapping["GeoTransform"]
    return {
        "x": (("x",), centres[0], {"axis": "X", **axis_attributes(grid, "X")}),
        "y": (("y",), centres[1], {"axis": "Y", **axis_attributes(grid, "Y")}),
        GRID_MAPPING: ((), np.array(0, np.int32), mapping),
    }


def axis_attributes(grid: Grid | Axes, axis: str) -> dict[str, str]:
    """Give the CF attributes of the axis "X" or "Y"."""
    if grid.crs.is_geographic:
        name, units = ("longitude", "degrees_east") if axis == "X" else ("latitude", "degrees_north")
    else:
        metres = grid.crs.axis_info[0].unit_conversion_factor
        name, units = f"projection_{axis.lower()}_coordinate", "m" if metres == 1 else f"{metres!r} m"
    return {"standard_name": name, "units": units, "axis": axis}


def encode_table(
    path: str, columns: Mapping[str, tuple[Array, str, str]], dimension: str = "", chunk: int = TABLE_CHUNK
) -> StoreFiles:
    """Yield a group of columns, each with its units and meaning. Without a `dimension` the first is the index."""
    yield from _group(path)
    for name, (values, units, meaning) in columns.items():
        attributes = {"long_name": meaning, "_ARRAY_DIMENSIONS": [dimension or next(iter(columns))]}
        attributes |= {"units": units} if units else {}
        yield from encode_vector(f"{path}/{name}", values, chunk, _compressor(name, values.dtype), attributes)


def encode_vector(
    path: str, values: Array, chunk: int, compressor: Mapping[str, Any], attributes: object
) -> StoreFiles:
    """Yield an array of one dimension or none. Objects are texts, which are padded to one length chunk by chunk."""
    dtype = np.dtype((str, max(map(len, values), default=0) or 1)) if values.dtype == object else values.dtype
    yield from _array(path, values.shape, chunk, dtype, compressor, attributes)
    for index, start in enumerate(range(0, values.size, chunk)):
        part, whole = values.reshape(-1)[start : start + chunk], np.zeros(min(chunk, values.size), dtype)
        whole[: part.size] = part
        yield f"{path}/{index}", _codec(compressor).encode(whole)


def describe_store(command: str, facts: Mapping[str, object]) -> dict[str, object]:
    """Make the root attributes. Facts become JSON text, since NetCDF has no nested attributes to copy them to."""
    texts = {name: json.dumps(value) for name, value in facts.items()}
    origin = {
        "Conventions": "CF-1.8",
        "source": f"hydroscale {version('hydroscale')}",
        "format_version": FORMAT_VERSION,
    }
    return {**origin, "command": command, "settings": "{}", "inputs": "{}", "complete": 0, **texts}


def begin_store(path: Path, attributes: Mapping[str, object]) -> None:
    """Write the root of a store that is not complete."""
    write_whole(path / GROUP, _as_json({"zarr_format": 2}))
    write_whole(path / ATTRIBUTES, _as_json(attributes))


def finish_store(path: Path, attributes: Mapping[str, object], timings: str, flush: Callable[[Path], None]) -> None:
    """Flush all else of a store whose arrays are flushed, and only then mark it complete.

    All metadata is copied into one file, so that a reader need not list the store. The times of the stages get a file
    of their own, so that all Zarr's files are the same from run to run.
    """
    begin_store(path, attributes)
    walk, complete = list(os.walk(path)), {**attributes, "complete": 1}
    files = sorted(Path(folder, name) for folder, _, names in walk for name in {GROUP, ARRAY, ATTRIBUTES} & {*names})
    metadata = {file.relative_to(path).as_posix(): json.loads(file.read_bytes()) for file in files}
    for name, array in metadata.items():
        if name.endswith(ARRAY) and array["fill_value"] is None and len(array["shape"]) == 2:
            _fill_gaps((path / name).parent, array, flush)
    consolidated = {"metadata": metadata | {ATTRIBUTES: complete}, "zarr_consolidated_format": 1}
    write_whole(path / TIMINGS, timings.encode())
    for unflushed in (path / GROUP, path / TIMINGS, *(Path(folder) for folder, _, _ in walk)):
        flush(unflushed)
    for name, content in ((CONSOLIDATED, json.dumps(consolidated).encode()), (ATTRIBUTES, _as_json(complete))):
        write_whole(path / name, content)
        flush(path / name)
    flush(path)


def _fill_gaps(folder: Path, array: Mapping[str, Any], flush: Callable[[Path], None]) -> None:
    """Write zeros to the chunks of an integer layer that no task wrote.

    Such a layer has no fill value, with which xarray would turn it into floats. The format then leaves open what a
    missing chunk holds, and zarr-python 2 gives whatever was in memory.
    """
    counts = (range(-(-length // edge)) for length, edge in zip(array["shape"], array["chunks"], strict=True))
    missing = {f"{row}.{column}" for row, column in product(*counts)} - {file.name for file in folder.iterdir()}
    if not missing:
        return
    zeros = _codec(array["compressor"]).encode(np.zeros(array["chunks"], array["dtype"]))

    # A planet has thousands. As links to one file they cost no disk and no wait for it, and Zarr never writes in place.
    written = None
    for path in (folder / name for name in sorted(missing)):
        if written is None or not _link(written, path):
            write_whole(written := path, zeros)
            flush(path)


def _link(file: Path, link: Path) -> bool:
    """Give a file another name, unless the file system has no links or the file has too many."""
    try:
        link.hardlink_to(file)
    except OSError:
        return False
    return True


def _group(path: str) -> StoreFiles:
    yield f"{path}/{GROUP}", _as_json({"zarr_format": 2})
    yield f"{path}/{ATTRIBUTES}", _as_json({})


def _array(
    path: str, shape: tuple[int, ...], chunk: int, dtype: np.dtype, compressor: Mapping[str, Any], attributes: object
) -> StoreFiles:
    metadata = {
        "shape": shape,
        "chunks": [max(min(chunk, length), 1) for length in shape],
        "dtype": dtype.str,
        "fill_value": "NaN" if dtype.kind == "f" and len(shape) == 2 else None,
        "order": "C",
        "filters": None,
        "dimension_separator": ".",
        "compressor": _codec(compressor).get_config(),
        "zarr_format": 2,
    }
    yield f"{path}/{ARRAY}", _as_json(metadata)
    yield f"{path}/{ATTRIBUTES}", _as_json(attributes)


def _as_json(content: object) -> bytes:
    return json.dumps(content, indent=2).encode()


def _codec(settings: Mapping[str, Any]) -> Any:
    """Make a codec. Its library is loaded at first use, since at the start it would hold up every run."""
    numcodecs = import_module("numcodecs")
    numcodecs.blosc.use_threads = False  # they would store blocks in the order in which they finish
    return numcodecs.get_codec(dict(settings))


def _compressor(name: str, dtype: np.dtype | str) -> Mapping[str, Any]:
    return AREA_COMPRESSOR if name == UPAREA.name else BIT_COMPRESSOR if dtype in ("f4", "u1") else COMPRESSOR
