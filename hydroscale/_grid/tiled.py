"""A fine grid with its tiles, which is the least that the tasks of a workflow know."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydroscale._base import Array
from hydroscale._grid.geodesy import pixel_areas, step_lengths
from hydroscale._grid.grid import Grid
from hydroscale._grid.padded import PaddedTile
from hydroscale._grid.windows import Partition

BLOCK = 1024


@dataclass(frozen=True)
class TiledGrid:
    grid: Grid
    tiles: Partition

    @cached_property
    def pixel_areas(self) -> Array:
        return pixel_areas(self.grid)

    @cached_property
    def step_lengths(self) -> Array:
        return step_lengths(self.grid)

    @cached_property
    def blocks(self) -> Partition:
        """The parts in which other grids are brought onto this one. Rounding there must not follow the tiles."""
        return Partition.regular(self.grid.shape, (BLOCK, BLOCK))

    def blocks_under(self, tiles: list[int]) -> list[int]:
        return sorted({block for tile in tiles for block in self.blocks.touching(self.tiles.window(tile))})

    def padded(self, tile: int) -> PaddedTile:
        return PaddedTile(self.grid, self.tiles.window(tile))

    def tiles_of(self, places: Array) -> Array:
        return self.tiles.part_of(*np.divmod(places, self.grid.width))
