"""What every task of an `upscale` run knows."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hydroscale._base import defaults
from hydroscale._base.types import Array
from hydroscale._engine.old_drainage import Drainage
from hydroscale._engine.scratch import Scratch
from hydroscale._grid.blocks import Blocks
from hydroscale._grid.levels import Level
from hydroscale._grid.windows import Partition, Window
from hydroscale._hydrology.exit_graph.method import Method
from hydroscale._io import store
from hydroscale._io.rasters.raster import Raster
from hydroscale._io.store import layers
from hydroscale._io.store.layers import Layer

# Edges in cells. Large cells get fewer to a task, which keeps the pixels behind a task in bounds.
BLOCK, CHUNK = 256, 512
LARGE_FACTOR, EDGE_FOR_LARGE_CELLS = 32, 128
Part = tuple[int, int]  # a level, and a tile, block, chunk or group


@dataclass(frozen=True)
class Layout:
    """A level, cut into blocks that a method solves and chunks that are written.

    Cells are numbered chunk by chunk, so that a number tells its chunk and its slot there.
    """

    level: Level
    blocks: Blocks
    chunks: Partition
    edge: int  # of a chunk
    scratch: Scratch
    path: Path

    @classmethod
    def of(cls, level: Level, scratch: Scratch, path: Path) -> Layout:
        block, edge = (BLOCK, CHUNK) if level.factor <= LARGE_FACTOR else (EDGE_FOR_LARGE_CELLS, EDGE_FOR_LARGE_CELLS)
        chunks = Partition.regular(level.grid.shape, (edge, edge))
        return cls(level, Blocks.of(level, block), chunks, edge, scratch, path / level.name)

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
        """For some cells of a chunk, the sum of a field over the records that bear their number."""
        sums = np.zeros(self.slots, np.int64)
        np.add.at(sums, records["number"] - chunk * self.slots, records[field])
        return sums[numbers - chunk * self.slots]

    def position(self, numbers: Array) -> tuple[Array, Array]:
        chunk_rows, chunk_columns = np.divmod(numbers // self.slots, self.chunks.shape[1])
        inner_rows, inner_columns = np.divmod(numbers % self.slots, self.edge)
        return chunk_rows * self.edge + inner_rows, chunk_columns * self.edge + inner_columns

    def write(self, layer: Layer, chunk: int, numbers: Array, values: Array) -> None:
        """Write one chunk, given the values of its land cells."""
        window: Window = self.chunks.window(chunk)
        full = np.full(self.slots, layer.off_land, layer.dtype)
        full[numbers - chunk * self.slots] = values
        store.write(self.path, layer, window, full.reshape(self.edge, self.edge)[: window.shape[0], : window.shape[1]])


@dataclass(frozen=True)
class Plan:
    drainage: Drainage
    layouts: list[Layout]
    method: Method
    elevation: Raster | None
    width: Raster | None
    pixel_areas: Array
    step_lengths: Array
    slope_length: float = defaults.SLOPE_LENGTH

    @property
    def tiles(self) -> Partition:
        return self.drainage.tiles

    @property
    def scratch(self) -> Scratch:
        return self.drainage.scratch

    @property
    def link_layers(self) -> list[Layer]:
        return [layers.DSROW, layers.DSCOL] if self.method.has_free_links else [layers.FLWDIR]

    def layers(self, layout: Layout) -> list[Layer]:
        always = [*self.link_layers, *layout.outlet_layers, layers.SUBARE, layers.UPAREA, layers.UPAERR, layers.FLWERR]
        always += [layers.RIVLEN, layers.RIVLEN_DS, layers.STRORD, layers.BASINS, layers.GROUP]
        always += [layers.RIVLEN_MID, layers.BASFRC] * (self.method.name == "drt")
        return always + [layers.RIVSLP, layers.ELEVTN] * bool(self.elevation) + [layers.RIVWTH] * bool(self.width)

    def blocks_over(self, tiles: list[int]) -> list[Part]:
        return self._parts_over(tiles, [layout.blocks.cores for layout in self.layouts])

    def chunks_over(self, tiles: list[int]) -> list[Part]:
        return self._parts_over(tiles, [layout.chunks for layout in self.layouts])

    def _parts_over(self, tiles: list[int], partitions: list[Partition]) -> list[Part]:
        found: set[Part] = set()
        for level, (layout, parts) in enumerate(zip(self.layouts, partitions, strict=True)):
            for tile in tiles:
                cells = layout.level.cells.covering(self.tiles.window(tile))
                found.update((level, part) for part in parts.touching(cells))
        return sorted(found)
