"""Water that enters from outside the directions, as a given upstream-area layer shows it."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from hydroscale._base import Array, InputError
from hydroscale._engine.runtime import make_records, stage
from hydroscale._grid import AREA_PER_KM2, Window
from hydroscale._io.rasters import Raster
from hydroscale._kernels.network import accumulation, d8
from .drainage import INFLOW, Drainage

ROUNDING = 4e-7  # of the upstream area: what float32 loses in a pixel and its donors


@dataclass(frozen=True)
class InflowDrainage(Drainage):
    uparea: Raster | None


@stage(tasks=lambda drainage: drainage.tiles_with_data() if drainage.uparea else [], writes=[INFLOW])
def find_inflow(drainage: InflowDrainage, tile: int) -> None:
    """Find the area that pixels beside no data have beyond their own and their donors'."""
    uparea, window = cast(Raster, drainage.uparea), drainage.tiles.window(tile)
    codes = drainage.read_codes(window.grown(1))
    is_void = codes == d8.NODATA
    beside_void = is_void[:-2] | is_void[1:-1] | is_void[2:]
    is_border = (beside_void[:, :-2] | beside_void[:, 1:-1] | beside_void[:, 2:]) & ~is_void[1:-1, 1:-1]
    if not is_border.any():
        return
    given, own = uparea.read_values(window.grown(1)), drainage.pixel_areas[window.top : window.bottom] / AREA_PER_KM2
    _check_unit(uparea, window, codes, given[1:-1, 1:-1], own, is_border)
    rows, columns = np.nonzero(is_border)
    total = given[rows + 1, columns + 1].astype(np.float64)
    rest = total - own[rows]
    for direction in range(8):
        donors = rows + 1 - d8.ROW_STEP[direction], columns + 1 - d8.COLUMN_STEP[direction]
        rest -= np.where(codes[donors] == direction, given[donors], 0)
    enters = rest > own[rows] / 2 + ROUNDING * total
    if enters.any():
        rows, columns, areas = rows[enters] + window.top, columns[enters] + window.left, rest[enters] * AREA_PER_KM2
        INFLOW.write(tile, make_records(INFLOW.dtype, row=rows, column=columns, area=np.rint(areas)))


def _check_unit(uparea: Raster, window: Window, codes: Array, given: Array, own: Array, is_border: Array) -> None:
    """Refuse a layer that does not give the area of the pixel itself where nothing flows in."""
    waiting = np.empty_like(codes)
    accumulation.count_donors(codes, waiting)
    rows, columns = np.nonzero((waiting[1:-1, 1:-1] == accumulation.SOURCE) & ~is_border & ~np.isnan(given))
    ratios = given[rows, columns] / own[rows]
    is_wrong = np.abs(ratios - 1) > 0.25
    if is_wrong.sum() > is_wrong.size / 2:
        row, column = rows[is_wrong][0], columns[is_wrong][0]
        place = uparea.grid.describe_at(window.top + row, window.left + column)
        raise InputError(
            f"{uparea.name} has {given[row, column]:g} at {place}, a source pixel of {own[row]:.4g} km2. "
            "Give the upstream area of these directions in km2, or leave it out: it is only needed for inflow."
        )
