"""Water that enters from outside the directions, as a given upstream-area layer shows it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hydroscale._base.errors import InputError
from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._engine.old_drainage import Drainage, connect_tiles, row_loads
from hydroscale._engine.scratch import Scratch, make_records
from hydroscale._engine.tiling import tiles_with_data
from hydroscale._grid.geodesy import AREA_PER_KM2, pixel_areas
from hydroscale._grid.windows import Partition, Window
from hydroscale._io.rasters.directions import Directions
from hydroscale._io.rasters.raster import Raster
from hydroscale._kernels.network import accumulation, d8

INFLOW = np.dtype([("row", "i8"), ("column", "i8"), ("area", "i8")])
ROUNDING = 4e-7  # of the upstream area: what float32 loses in a pixel and its donors


@dataclass(frozen=True)
class Areas:
    """The load of each pixel: its own area, and any inflow."""

    by_row: Array
    scratch: Scratch
    count: int = 1

    def of_tile(self, tile: int, window: Window) -> Iterator[Array]:
        areas, inflow = row_loads(self.by_row, window), load_inflow(self.scratch, tile)
        areas[inflow["row"] - window.top + 1, inflow["column"] - window.left + 1] += inflow["area"]
        yield areas


def connect_areas(job: Job, directions: Directions, tiles: Partition) -> tuple[Drainage, list[int], list[int]]:
    """Accumulate area as far as the stitching. Also returns the tiles with land, and those with inflow."""
    directions, areas = directions.for_workers(job.inputs["flwdir"]), Areas(pixel_areas(directions.grid), job.scratch)
    inflow: dict[int, bool] = {}
    if "uparea" in job.inputs:
        tasks = dict.fromkeys(tiles_with_data(directions.raster, tiles), ())
        inflow = job.run("find inflow", _find_inflow, (directions, job.inputs["uparea"], tiles, areas), tasks)
    drainage = Drainage(directions, tiles, areas, job.scratch)
    return drainage, connect_tiles(job, drainage), [tile for tile, has_inflow in inflow.items() if has_inflow]


def load_inflow(scratch: Scratch, tile: int) -> Array:
    return scratch.load("inflow", tile, INFLOW) if scratch.has("inflow", tile) else np.empty(0, INFLOW)


def _find_inflow(plan: tuple[Directions, Raster, Partition, Areas], tile: int) -> bool:
    """Save the area that pixels beside no data have beyond their own and their donors'. Returns whether any has."""
    directions, uparea, tiles, areas = plan
    window = tiles.window(tile)
    codes = directions.read(window.grown(1))
    is_void = codes == d8.NODATA
    beside_void = is_void[:-2] | is_void[1:-1] | is_void[2:]
    is_border = (beside_void[:, :-2] | beside_void[:, 1:-1] | beside_void[:, 2:]) & ~is_void[1:-1, 1:-1]
    if not is_border.any():
        return False
    given, own = uparea.read_values(window.grown(1)), areas.by_row[window.top : window.bottom] / AREA_PER_KM2
    _check_unit(uparea, window, codes, given[1:-1, 1:-1], own, is_border)
    rows, columns = np.nonzero(is_border)
    total = given[rows + 1, columns + 1].astype(np.float64)
    rest = total - own[rows]
    for direction in range(8):
        donors = rows + 1 - d8.ROW_STEP[direction], columns + 1 - d8.COLUMN_STEP[direction]
        rest -= np.where(codes[donors] == direction, given[donors], 0)
    enters = rest > own[rows] / 2 + ROUNDING * total
    area = np.rint(rest[enters] * AREA_PER_KM2)
    areas.scratch.save(
        "inflow",
        tile,
        make_records(INFLOW, row=rows[enters] + window.top, column=columns[enters] + window.left, area=area),
    )
    return bool(area.size)


def _check_unit(uparea: Raster, window: Window, codes: Array, given: Array, own: Array, is_border: Array) -> None:
    """Where nothing flows in, the layer must give the area of the pixel itself."""
    waiting = np.empty_like(codes)
    accumulation.count_donors(codes, waiting)
    rows, columns = np.nonzero((waiting[1:-1, 1:-1] == accumulation.SOURCE) & ~is_border & ~np.isnan(given))
    ratios = given[rows, columns] / own[rows]
    is_wrong = np.abs(ratios - 1) > 0.25
    if is_wrong.sum() > is_wrong.size / 2:
        row, column = rows[is_wrong][0], columns[is_wrong][0]
        place = uparea.grid.place(window.top + row, window.left + column)
        raise InputError(
            f"{uparea.name} has {given[row, column]:g} at {place}, a source pixel of {own[row]:.4g} km2. "
            "Give the upstream area of these directions in km2, or leave it out: it is only needed for inflow."
        )
