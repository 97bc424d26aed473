"""What every task of `hand` knows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.seams import Tile
from hydroscale._grid import Window, step_bearings
from hydroscale._hydrology.conditioning import ELEVATION, TiledDem
from hydroscale._hydrology.network import Drainage, FineStore
from hydroscale._io.rasters import Raster
from hydroscale._kernels.network import d8
from .options import HandOptions
from .products import DIRECTIONS, HEADS

if TYPE_CHECKING:
    from hydroscale._io.tables.vectors import Vectors
    from .labeller import Labeller


@dataclass(frozen=True, kw_only=True)
class HandInputs(TiledDem, Drainage, FineStore):
    """The DEM, its streams and its options. Unless the user gave `directions`, those only lend the DEM's name."""

    options: HandOptions
    mask: Raster | None  # of the streams
    angles: Raster | None
    heads: Vectors | None
    labeller: Labeller | None

    @cached_property
    def bearings(self) -> Array:
        return step_bearings(self.step_lengths)

    def tiles_with_data(self) -> list[int]:
        return ELEVATION.keys()

    def read_codes(self, window: Window) -> Array:
        return DIRECTIONS.read_window(self, window)

    def loads(self, tile: int) -> Iterator[Array]:
        """Yield area and, if streams start from them, channel heads."""
        yield from super().loads(tile)
        if self.heads:
            padded, places = self.padded(tile), HEADS.read()
            heads = np.zeros(padded.shape, np.int64)
            heads.ravel()[padded.pixels(places[self.tiles_of(places) == tile])] = 1
            yield heads

    def load_directions(self, tile: int) -> Tile:
        return Tile(self, tile, np.pad(DIRECTIONS.read(tile), 1, constant_values=d8.OUTSIDE))
