"""A fine grid with its tiles, and a tile as the kernels see it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydroscale._base import Array
from hydroscale._kernels.network.d8 import NODATA
from .geodesy import pixel_areas, step_lengths
from .grid import Grid
from .windows import Partition, Window


@dataclass(frozen=True)
class PaddedTile:
    """Converts between pixels, which index the flattened padded tile, and places, which number the whole grid."""

    grid: Grid
    window: Window

    @property
    def shape(self) -> tuple[int, int]:
        return self.window.grown(1).shape

    def places(self, pixels: Array) -> Array:
        rows, columns = np.divmod(pixels.astype(np.int64), self.shape[1])
        return (rows + self.window.top - 1) * self.grid.width + self.grid.wrapped(columns + self.window.left - 1)

    def pixels(self, places: Array) -> Array:
        rows, columns = np.divmod(places, self.grid.width)
        return (rows - self.window.top + 1) * self.shape[1] + columns - self.window.left + 1

    def rows(self, pixels: Array) -> Array:
        return pixels // self.shape[1] + self.window.top - 1

    def holds(self, pixels: Array) -> Array:
        """Whether the pixels are the tile's own, and not of the ring."""
        rows, columns = np.divmod(pixels, self.shape[1])
        return (rows > 0) & (rows < self.shape[0] - 1) & (columns > 0) & (columns < self.shape[1] - 1)

    def rim(self) -> Array:
        """List the tile's own outermost pixels, which touch the ring, in rising order."""
        height, width = self.shape
        row, sides = np.arange(1, width - 1), np.add.outer(np.arange(2, height - 2) * width, sorted({1, width - 2}))
        return np.concatenate([width + row, sides.ravel(), (height - 2) * width + row[: row.size * (height > 3)]])

    def land_rim(self, codes: Array) -> Array:
        rim = self.rim()
        return rim[codes.ravel()[rim] != NODATA]


def rows_of(by_row: Array, window: Window) -> Array:
    """Take a window's rows from values by row. Rows beyond the grid repeat its first or last."""
    return by_row[np.arange(window.top, window.bottom).clip(0, len(by_row) - 1)]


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
