"""Whether two maps agree on the upstream area of their large rivers (figure 9a)."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._engine.scratch import Scratch, join, make_records
from hydroscale._grid.grid import Grid
from hydroscale._grid.windows import Partition, Window
from hydroscale._io.rasters.resampling import resample
from hydroscale._io.store.layers import UPAREA
from hydroscale._workflows.fine.validate.maps import BLOCK, FineMap

REACH = 2  # cells within which the other map may have the same river
ROW = np.dtype([(name, "f8") for name in ("x", "y", "uparea", "reference_uparea", "relative_error")])


@dataclass(frozen=True)
class _Plan:
    own: FineMap
    reference: FineMap
    cells: Grid
    blocks: Partition
    min_area: float
    scratch: Scratch


def compare_areas(job: Job, own: FineMap, reference: FineMap, cells: Grid, min_area: float) -> Array:
    edge = max(1, int(BLOCK * own.grid.y_step / cells.y_step))
    plan = _Plan(own, reference, cells, Partition.regular(cells.shape, (edge, edge)), min_area, job.scratch)
    blocks = sorted({block for part in own.land for block in plan.blocks.touching(_cells_over(plan, part))})
    job.run("compare areas", _compare_block, plan, dict.fromkeys(blocks, ()))
    rows = join((job.scratch.load("areas", block, ROW) for block in blocks), ROW)
    return rows[np.lexsort((rows["x"], -rows["y"]))]


def _cells_over(plan: _Plan, part: Window) -> Window:
    west, south, east, north = map(Fraction, plan.own.grid.cropped(part).bounds)
    cells = plan.cells
    return Window(
        cells.first_row_below(north),
        cells.first_row_below(south),
        cells.first_column_from(west),
        cells.first_column_from(east),
    ).grown(1)


def _compare_block(plan: _Plan, block: int) -> None:
    window = plan.blocks.window(block)
    areas = _largest_areas(plan.own, plan.cells.cropped(window))
    rows, columns = np.nonzero(areas > plan.min_area)
    areas, around = areas[rows, columns], np.empty((0, 1))
    if rows.size:
        others = _largest_areas(plan.reference, plan.cells.cropped(window.grown(REACH)))
        around = sliding_window_view(others, (2 * REACH + 1,) * 2)[rows, columns].reshape(rows.size, -1)
    with np.errstate(divide="ignore"):
        nearest = around[np.arange(rows.size), np.abs(areas[:, None] / around - 1).argmin(axis=1)]
    nearest[nearest == 0] = np.nan
    x, y = plan.cells.x(columns + window.left), plan.cells.y(rows + window.top)
    records = make_records(ROW, x=x, y=y, uparea=areas, reference_uparea=nearest, relative_error=areas / nearest - 1)
    plan.scratch.save("areas", block, records)


def _largest_areas(fine: FineMap, cells: Grid) -> Array:
    return resample(fine.grid, cells, cells.whole, lambda window: np.nan_to_num(fine.read(UPAREA, window))).highest
