"""What every task of `derive` knows."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.maps import ScratchMap
from hydroscale._engine.scratch import Scratch
from hydroscale._grid.geodesy import pixel_areas, step_lengths
from hydroscale._grid.grid import Grid
from hydroscale._grid.padded import PaddedTile
from hydroscale._grid.windows import Partition

SURFACE_BLOCK = 1024


@dataclass(frozen=True)
class Plan:
    grid: Grid
    tiles: Partition
    scratch: Scratch
    store: Path
    stream_area: int  # in the unit of `pixel_areas`
    inland_volume: float = np.inf
    is_conditioned: bool = False

    @cached_property
    def pixel_areas(self) -> Array:
        return pixel_areas(self.grid)

    @cached_property
    def step_lengths(self) -> Array:
        return step_lengths(self.grid)

    @cached_property
    def blocks(self) -> Partition:
        """The parts in which other layers are brought onto the grid. Rounding there must not follow the tiles."""
        return Partition.regular(self.grid.shape, (SURFACE_BLOCK, SURFACE_BLOCK))

    @property
    def elevation(self) -> ScratchMap:
        return self._heights("elevation")

    @property
    def conditioned(self) -> ScratchMap:
        return self._heights("conditioned") if self.is_conditioned else self.elevation

    @property
    def likelihood(self) -> ScratchMap:
        return self.map("likelihood", self.blocks, np.uint8(0))

    @property
    def cover(self) -> ScratchMap:
        return self.map("cover", self.blocks, np.uint8(0))

    @property
    def water_share(self) -> ScratchMap:
        return self.map("water share", self.blocks, np.float32(0))

    def blocks_under(self, tiles: list[int]) -> list[int]:
        return sorted({block for tile in tiles for block in self.blocks.touching(self.tiles.window(tile))})

    def map(self, topic: str, parts: Partition, missing: np.generic) -> ScratchMap:
        return ScratchMap(self.scratch, topic, parts, self.grid.period, missing, missing)

    def padded(self, tile: int) -> PaddedTile:
        return PaddedTile(self.grid, self.tiles.window(tile))

    def load_codes(self, topic: str, tile: int) -> Array:
        return self.scratch.load(topic, tile, np.uint8).reshape(self.padded(tile).shape)

    def tiles_of(self, places: Array) -> Array:
        return self.tiles.part_of(*np.divmod(places, self.grid.width))

    def _heights(self, topic: str) -> ScratchMap:
        return ScratchMap(self.scratch, topic, self.tiles, self.grid.period, np.float32(np.nan), np.float32(np.inf))
