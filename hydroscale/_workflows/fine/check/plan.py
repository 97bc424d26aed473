"""What the tasks of `check` share, and the record of a fault."""

from dataclasses import dataclass

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.maps import ScratchMap
from hydroscale._engine.scratch import Scratch, join, make_records
from hydroscale._grid.grid import Grid
from hydroscale._grid.padded import PaddedTile
from hydroscale._grid.windows import Partition
from hydroscale._io.codes import SCHEMES
from hydroscale._io.rasters.directions import Directions
from hydroscale._kernels.network import d8

KINDS = ["loop", "into_nodata", "off_grid", "unknown_code", "crossing"]
LOOP, INTO_NODATA, OFF_GRID, UNKNOWN_CODE, CROSSING = range(len(KINDS))
# `value` is the file's, `pixels` the length of a loop, and `new` the kernels' code of a pixel that was changed.
FAULT = np.dtype([("place", "i8"), ("value", "f8"), ("pixels", "i8"), ("kind", "u1"), ("new", "u1")])
UNKNOWN, LOCAL, LONG_LOOPS, CHANGES = "unknown", "local faults", "long loops", "changes"
FAULTS = UNKNOWN, LOCAL, LONG_LOOPS


@dataclass(frozen=True)
class Plan:
    directions: Directions
    tiles: Partition
    scratch: Scratch

    @property
    def grid(self) -> Grid:
        return self.directions.grid

    def codes(self, topic: str) -> ScratchMap:
        return ScratchMap(self.scratch, topic, self.tiles, self.grid.period, np.uint8(d8.NODATA), np.uint8(d8.OUTSIDE))

    def padded(self, tile: int) -> PaddedTile:
        return PaddedTile(self.grid, self.tiles.window(tile))

    def tiles_of(self, places: Array) -> Array:
        return self.tiles.part_of(*np.divmod(places, self.grid.width))

    def records(self, kind: int, places: Array, codes: Array, pixels: Array | int = 1) -> Array:
        """Faults of pixels that have a direction."""
        values = np.array(SCHEMES[self.directions.scheme][0])[codes]
        return make_records(FAULT, place=places, kind=kind, value=values, pixels=pixels)

    def save(self, topic: str, tile: int, parts: list[Array]) -> list[int]:
        """Returns the count of each kind."""
        records = in_order(join(parts, FAULT))
        if records.size:
            self.scratch.save(topic, tile, records)
        return np.bincount(records["kind"], minlength=len(KINDS)).tolist()

    def saved(self, topics: tuple[str, ...], tile: int) -> list[Array]:
        return [self.scratch.view(topic, tile, FAULT) for topic in topics if self.scratch.has(topic, tile)]


def in_order(records: Array) -> Array:
    return records[np.lexsort((records["kind"], records["place"]))]
