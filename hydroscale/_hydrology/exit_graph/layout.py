"""How levels are cut into blocks and chunks, and what every task on them knows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from hydroscale._base import Array, defaults
from hydroscale._engine.runtime import OUTPUT, Domain
from hydroscale._grid import Blocks, Level, Partition, Window
from hydroscale._hydrology.network import CODES, InflowDrainage
from hydroscale._io.rasters import Directions, Raster
from hydroscale._io.store import layers
from hydroscale._io.store.layers import Layer
from hydroscale._io.store.writing import LayerGroup
from .methods import MethodOptions
from .points import POINT

# Edges in cells. Large cells get fewer to a task, which keeps the pixels behind a task in bounds.
BLOCK_CELLS, CHUNK_CELLS = 256, 512
LARGE_FACTOR, EDGE_FOR_LARGE_CELLS = 32, 128
LevelKey = tuple[int, int]  # a level, and a tile, block, chunk or group


@dataclass(frozen=True)
class LevelLayout:
    """A level, cut into blocks that a method solves and chunks that are written.

    Cells are numbered chunk by chunk, so that a number tells its chunk and its slot there.
    """

    index: int  # among the levels, as in keys
    level: Level
    blocks: Blocks
    chunks: Partition
    edge: int  # of a chunk

    @classmethod
    def of(cls, index: int, level: Level) -> LevelLayout:
        block, edge = (
            (BLOCK_CELLS, CHUNK_CELLS) if level.factor <= LARGE_FACTOR else (EDGE_FOR_LARGE_CELLS, EDGE_FOR_LARGE_CELLS)
        )
        return cls(index, level, Blocks.of(level, block), Partition.regular(level.grid.shape, (edge, edge)), edge)

    @property
    def slots(self) -> int:
        return self.edge**2

    @property
    def outlet_layers(self) -> tuple[Layer, Layer]:
        return (layers.OUTLON, layers.OUTLAT) if self.level.grid.is_geographic else (layers.OUTX, layers.OUTY)

    def number(self, rows: Array, columns: Array) -> Array:
        chunk_rows, inner_rows = np.divmod(rows, self.edge)
        chunk_columns, inner_columns = np.divmod(columns % self.level.grid.width, self.edge)
        return (chunk_rows * self.chunks.shape[1] + chunk_columns) * self.slots + inner_rows * self.edge + inner_columns

    def chunk_of(self, numbers: Array) -> Array:
        return numbers // self.slots

    def numbers_in(self, cells: Window) -> Array:
        return self.number(np.arange(cells.top, cells.bottom)[:, None], np.arange(cells.left, cells.right))

    def sum_by_cell(self, chunk: int, numbers: Array, records: Array, field: str) -> Array:
        """Sum a field over the records that bear the number of each of some cells of a chunk."""
        sums = np.zeros(self.slots, np.int64)
        np.add.at(sums, records["number"] - chunk * self.slots, records[field])
        return sums[numbers - chunk * self.slots]

    def position(self, numbers: Array) -> tuple[Array, Array]:
        chunk_rows, chunk_columns = np.divmod(numbers // self.slots, self.chunks.shape[1])
        inner_rows, inner_columns = np.divmod(numbers % self.slots, self.edge)
        return chunk_rows * self.edge + inner_rows, chunk_columns * self.edge + inner_columns

    def group(self, layers: Sequence[Layer] = ()) -> LayerGroup:
        return LayerGroup(self.level.name, self.level.grid, layers, self.edge, self.level.centres)

    def write(self, layer: Layer, chunk: int, numbers: Array, values: Array) -> None:
        """Write one chunk of a layer, given the values of its land cells."""
        full = np.full(self.slots, layer.off_land, layer.dtype)
        full[numbers - chunk * self.slots] = values
        OUTPUT.write_layer(self.group(), layer, self.chunks.window(chunk), full.reshape(self.edge, self.edge))


@dataclass(frozen=True)
class TiledLevels(InflowDrainage):
    """A tiled map of directions with the levels to make of it, or to judge."""

    layouts: list[LevelLayout]
    method: MethodOptions
    elevation: Raster | None
    width: Raster | None = None
    slope_length: float = defaults.SLOPE_LENGTH
    points: Array = field(default_factory=lambda: np.empty(0, POINT), kw_only=True)  # from `distinct_points`
    stream_area = 0  # for the bundles: every cell is a stream

    def parts_of(self, level: int, numbers: Array) -> Array:
        return self.layouts[level].chunk_of(numbers)

    def blocks_with_land(self) -> set[LevelKey]:
        return self._parts_with_land([layout.blocks.cores for layout in self.layouts])

    def chunks_with_land(self) -> set[LevelKey]:
        return self._parts_with_land([layout.chunks for layout in self.layouts])

    def _parts_with_land(self, partitions: list[Partition]) -> set[LevelKey]:
        return {
            (layout.index, part)
            for layout, parts in zip(self.layouts, partitions, strict=True)
            for tile in CODES.keys()
            for part in parts.touching(layout.level.cells.covering(self.tiles.window(tile)))
        }


def lay_out(levels: Iterable[Level]) -> list[LevelLayout]:
    return [LevelLayout.of(index, level) for index, level in enumerate(levels)]


def domain_of(directions: Directions, rasters: Iterable[Raster], levels: Iterable[Level]) -> Domain:
    densities = [1 / level.pixels_per_cell for level in levels]
    return Domain.of([directions.raster, *rasters], directions.has_land, densities)
