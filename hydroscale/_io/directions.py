"""A flow-direction input, and the layers that go with it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from weakref import WeakValueDictionary

import numpy as np

from hydroscale._errors import InputError
from hydroscale._grid.grid import Grid
from hydroscale._grid.windows import Window
from hydroscale._io.codes import decoding_table, translate
from hydroscale._io.options import Reading
from hydroscale._io.raster import Raster, Reader, first_place
from hydroscale._io.sources import address_of, derived_layers, find_companions, is_tile_set, open_files, open_raster
from hydroscale._kernels import d8
from hydroscale._types import Array, Source

# The arrays that `open_flwdir` made, by Dask name. Workers read such an array's files themselves.
OPENED: WeakValueDictionary[str, Directions] = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Directions:
    raster: Raster
    scheme: str
    table: Array
    reading: Reading
    address: str | None
    tile_set: Path | None  # the folder or pattern that the tiles came from
    derived: Mapping[str, Source] = field(repr=False)  # the layers that `derive` made with the directions

    @property
    def grid(self) -> Grid:
        return self.raster.grid

    def read(self, window: Window) -> Array:
        """The codes of the kernels, for any window."""
        return self.raster.read(window, self._decode, np.uint8(d8.NODATA))

    def sources(self) -> dict[str, object]:
        """What it takes to read them again."""
        return {"flwdir": self.address, "reading": self.reading.settings(), "bounds": self.grid.bounds}

    def for_workers(self, shared: Raster) -> Directions:
        """With the raster that a job has shared, and no array that would travel with the tasks."""
        return replace(self, raster=shared, derived={})

    def within(self, window: Window, option: str) -> Directions:
        return replace(self, raster=self.raster.within(window, option))

    def open_layer(self, source: Source | None, layer: str, finds_companions: bool = False) -> Raster | None:
        """Another layer on the same grid: the one given, or else that which came with the directions."""
        if source is None and finds_companions:
            source = self.derived.get(layer)
        reading = self.reading.for_layers(self.grid.crs)
        if source is not None:
            return open_raster(source, layer, reading).matched_to(self.raster)
        if not finds_companions or self.tile_set is None:
            return None
        paths = find_companions(self.tile_set, [Path(piece.reader.name) for piece in self.raster.pieces], layer)
        name = f"{paths[0]} and {len(paths) - 1} more" if len(paths) > 1 else "".join(map(str, paths))
        return open_files(name, paths, reading).matched_to(self.raster) if paths else None

    def _decode(self, reader: Reader, window: Window) -> Array:
        values = reader.read(window)
        codes = translate(values, self.table, reader.nodata)
        if codes.max() == d8.UNKNOWN:
            unknown = codes == d8.UNKNOWN
            raise InputError(
                f"{reader.name} has the value {values[unknown][0]:g} at {first_place(reader.grid, window, unknown)}, "
                f"which is no '{self.scheme}' direction code. "
                "Name the file's scheme with --codes, or pass --nodata if the value means no data."
            )
        return codes


def open_directions(source: Source, reading: Reading) -> Directions:
    scheme = reading.codes or "esri"
    table = decoding_table(scheme)
    directions = _already_open(source, reading) or Directions(
        open_raster(source, "flwdir", reading),
        scheme,
        table,
        reading,
        address_of(source),
        tile_set=Path(str(source)) if is_tile_set(source) else None,
        derived=derived_layers(source),
    )
    if reading.bbox is None:
        return directions
    return directions.within(directions.grid.window_of_box(reading.bbox), f"--bbox {reading.bbox}")


def _already_open(source: Source, reading: Reading) -> Directions | None:
    """The directions behind an array from `open_flwdir`, if nothing about it has changed."""
    directions = (
        OPENED.get(getattr(getattr(source, "data", None), "name", "")) if getattr(source, "chunks", None) else None
    )
    if directions is None or replace(reading, bbox=None) != Reading():
        return None
    return (
        directions
        if directions.grid.window_of(open_raster(source, "flwdir", reading).grid) == directions.grid.whole
        else None
    )
