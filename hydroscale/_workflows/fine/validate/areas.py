"""Whether two maps agree on the upstream area of their large rivers (figure 9a)."""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydroscale._base import Array
from hydroscale._engine.runtime import PIXEL, Product, make_records, stage
from hydroscale._grid import BLOCK, Grid, Partition, Window
from hydroscale._io.rasters import resample
from .maps import OWN, REFERENCE, FineMap, MapPair

REACH = 2  # cells within which the other map may have the same river
ROW = np.dtype([(name, "f8") for name in ("x", "y", "uparea", "reference_uparea", "relative_error")])
ROWS = Product("compared areas", ROW, by="block")


@dataclass(frozen=True)
class AreaComparison(MapPair):
    cells: Grid
    min_area: float

    @property
    def blocks(self) -> Partition:
        edge = max(1, int(BLOCK * self.own.grid.y_step / self.cells.y_step))
        return Partition.regular(self.cells.shape, (edge, edge))

    def blocks_with_land(self) -> set[int]:
        blocks, land = self.blocks, map(self.own.tiles.window, OWN.codes.keys())
        return {block for window in land for block in blocks.touching(_cells_over(self, window))}


def _cells_over(comparison: AreaComparison, part: Window) -> Window:
    west, south, east, north = map(Fraction, comparison.own.grid.cropped(part).bounds)
    cells = comparison.cells
    return Window(
        cells.first_row_below(north),
        cells.first_row_below(south),
        cells.first_column_from(west),
        cells.first_column_from(east),
    ).grown(1)


@stage(tasks=AreaComparison.blocks_with_land, reads=[OWN.uparea, REFERENCE.uparea], writes=[ROWS], time=30 * PIXEL)
def compare_areas(comparison: AreaComparison, block: int) -> None:
    window = comparison.blocks.window(block)
    areas = _largest_areas(comparison.own, comparison.cells.cropped(window))
    rows, columns = np.nonzero(areas > comparison.min_area)
    areas, around = areas[rows, columns], np.empty((0, 1))
    if rows.size:
        others = _largest_areas(comparison.reference, comparison.cells.cropped(window.grown(REACH)))
        around = sliding_window_view(others, (2 * REACH + 1,) * 2)[rows, columns].reshape(rows.size, -1)
    with np.errstate(divide="ignore"):
        nearest = around[np.arange(rows.size), np.abs(areas[:, None] / around - 1).argmin(axis=1)]
    nearest[nearest == 0] = np.nan
    x, y = comparison.cells.x(columns + window.left), comparison.cells.y(rows + window.top)
    records = make_records(ROW, x=x, y=y, uparea=areas, reference_uparea=nearest, relative_error=areas / nearest - 1)
    ROWS.write(block, records)


@stage(reads=[ROWS], on_client=True)
def list_areas(_: AreaComparison) -> Array:
    rows = ROWS.read_all()
    return rows[np.lexsort((rows["x"], -rows["y"]))]


def _largest_areas(fine: FineMap, cells: Grid) -> Array:
    read = partial(fine.layers.uparea.read_window, fine)
    return resample(fine.grid, cells, cells.whole, lambda window: np.nan_to_num(read(window))).highest
