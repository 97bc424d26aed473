"""Exact accumulation across tiles in two passes (Barnes 2017, doi:10.1016/j.envsoft.2017.02.022).

The first pass finds what leaves each tile, and where water that enters it would leave. Those links are solved
as one small network. The second pass, which belongs to the workflow, starts each tile with what arrives in it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from hydroscale._base.errors import InputError
from hydroscale._base.types import Array
from hydroscale._engine.job import Job
from hydroscale._engine.joining import NOWHERE, RIM, link_departures, rim_mask
from hydroscale._engine.scratch import Scratch, make_records
from hydroscale._engine.tiling import tiles_with_data
from hydroscale._grid.padded import PaddedTile
from hydroscale._grid.windows import Partition, Window
from hydroscale._io.rasters.directions import Directions
from hydroscale._kernels.network import accumulation, d8, forest


class Loads(Protocol):
    """What each pixel adds to the flow: one or more int64 quantities."""

    @property
    def count(self) -> int: ...

    def of_tile(self, tile: int, window: Window) -> Iterator[Array]:
        """A new array for each quantity, padded by one pixel. What lies off land is ignored."""


class NoLoads:
    """The tiles are only connected."""

    count = 0

    def of_tile(self, tile: int, window: Window) -> Iterator[Array]:
        return iter(())


@dataclass(frozen=True)
class Drainage:
    directions: Directions
    tiles: Partition
    loads: Loads
    scratch: Scratch

    @property
    def crossing(self) -> np.dtype:
        """The record of a step from one tile to another."""
        return np.dtype([("row", "i4"), ("column", "i4"), ("direction", "i8"), ("totals", "i8", (self.loads.count,))])

    def padded(self, tile: int) -> PaddedTile:
        return PaddedTile(self.directions.grid, self.tiles.window(tile))

    def tiles_of(self, places: Array) -> Array:
        return self.tiles.part_of(*np.divmod(places, self.directions.grid.width))


class Accumulated(NamedTuple):
    """A padded tile. Its ring holds the totals of the pixels that flow in, whose codes `donor_codes` gives."""

    codes: Array
    totals: list[Array]
    entries: Array  # flat indices of the pixels that receive water from other tiles
    donors: Array  # flat indices of the pixels in the ring that give it
    donor_codes: Array


def row_loads(by_row: Array, window: Window) -> Array:
    """A padded tile in which each pixel has the value of its row."""
    loads = np.empty(window.grown(1).shape, np.int64)
    loads[...] = np.pad(by_row[window.top : window.bottom], 1)[:, None]
    return loads


def connect_tiles(job: Job, drainage: Drainage) -> list[int]:
    """Run the first pass and the stitching. Returns the tiles with land, ready for `accumulate_tile`."""
    raster = drainage.directions.raster
    if drainage.directions.inferred:
        job.say(f"Direction codes: {drainage.directions.scheme}")
    surveys = job.run(
        "survey tiles", _survey_tile, drainage, dict.fromkeys(tiles_with_data(raster, drainage.tiles), ())
    )
    land = [tile for tile, has_land in surveys.items() if has_land]
    if not land:
        raise InputError(f"{raster.name} has no land in {raster.grid}. Check the file, --nodata and --bbox.")
    job.run("stitch tiles", _stitch, drainage, {0: (land,)})
    return land


def load_codes(drainage: Drainage, tile: int) -> Array:
    """A padded tile, with a mouth wherever flow leaves the data."""
    padded = drainage.tiles.window(tile).grown(1)
    codes = drainage.scratch.load("codes", tile, np.uint8).reshape(padded.shape)
    stranded = drainage.scratch.load("stranded", tile, drainage.crossing)
    codes[stranded["row"] - padded.top, stranded["column"] - padded.left] = d8.MOUTH
    return codes


def accumulate_tile(drainage: Drainage, tile: int) -> Accumulated:
    window, codes = drainage.tiles.window(tile), load_codes(drainage, tile)
    padded = window.grown(1)
    arrivals = drainage.scratch.load("arrivals", tile, drainage.crossing)
    entries = (arrivals["row"] - padded.top).astype(np.int64) * padded.shape[1] + arrivals["column"] - padded.left
    donors = entries - d8.offsets(padded.shape[1])[arrivals["direction"]]
    order, totals = _order(drainage, window, codes), []
    for values, arriving in zip(drainage.loads.of_tile(tile, window), arrivals["totals"].T, strict=True):
        np.add.at(values.ravel(), entries, arriving)
        accumulation.accumulate(codes, order, values)
        values.ravel()[donors] = arriving
        totals.append(values)
    return Accumulated(codes, totals, entries, donors, arrivals["direction"])


def _order(drainage: Drainage, window: Window, codes: Array) -> Array:
    waiting, order = np.empty_like(codes), np.empty(codes.size, np.uint32)
    count = accumulation.order_upstream_first(codes, waiting, order)
    if count < np.count_nonzero(codes < d8.NODATA):
        row, column = np.argwhere((waiting > accumulation.READY) & (codes < d8.NODATA))[0]
        raise _loop_error(drainage, window.top + row - 1, window.left + column - 1)
    return order[:count]


def _loop_error(drainage: Drainage, row: int, column: int) -> InputError:
    directions = drainage.directions
    return InputError(
        f"The directions in {directions.raster.name} form a loop through {directions.grid.place(row, column)}. "
        f"Mend it with `hydroscale check --repair`, or name the scheme with --codes if it is not '{directions.scheme}'."
    )


def _survey_tile(drainage: Drainage, tile: int) -> bool:
    window, width = drainage.tiles.window(tile), drainage.directions.grid.width
    inner = drainage.directions.read(window)
    if inner.min() == d8.NODATA:
        return False
    codes = np.pad(inner, 1, constant_values=d8.OUTSIDE)
    d8.end_at_coast(codes)
    order = _order(drainage, window, codes)
    rows, columns = np.divmod(np.flatnonzero(rim_mask(window.shape) & (inner != d8.NODATA)), window.shape[1])
    rim = (rows + 1) * codes.shape[1] + columns + 1
    ends = accumulation.find_departures(codes, rim, np.zeros(codes.size, np.int32))
    leaves = ends == rim
    rows, columns, leavers = rows + window.top, columns + window.left, rim[leaves]
    departures = make_records(
        drainage.crossing, row=rows[leaves], column=columns[leaves], direction=codes.ravel()[leavers]
    )
    for index, values in enumerate(drainage.loads.of_tile(tile, window)):
        accumulation.accumulate(codes, order, values)
        departures["totals"][:, index] = values.ravel()[leavers]
    drainage.scratch.save("codes", tile, codes)
    drainage.scratch.save("departures", tile, departures)
    departure = np.where(ends < 0, -1, np.searchsorted(leavers, ends))
    drainage.scratch.save("rim", tile, make_records(RIM, place=rows * width + columns, departure=departure))
    return True


def _stitch(drainage: Drainage, _: int, land: list[int]) -> None:
    grid, scratch = drainage.directions.grid, drainage.scratch
    crossings, counts = scratch.load_joined("departures", land, drainage.crossing)
    rows = crossings["row"] + d8.ROW_STEP[crossings["direction"]]
    columns = grid.wrapped(crossings["column"] + d8.COLUMN_STEP[crossings["direction"]])
    target_tiles = np.where(grid.whole.holds(rows, columns), drainage.tiles.part_of(rows, columns), -1)
    following = link_departures(scratch, counts, rows * grid.width + columns, target_tiles)

    receivers = np.where(following < 0, np.arange(following.size), following)
    order = forest.upstream_first(receivers)
    is_on_loop = np.ones(following.size, bool)
    is_on_loop[order] = following[order] == order
    if is_on_loop.any():
        raise _loop_error(drainage, *crossings[is_on_loop][["row", "column"]][0].item())
    for totals in crossings["totals"].T:
        totals[:] = forest.accumulate(receivers, order, totals.copy())

    is_stranded = following == NOWHERE
    _save_by_tile(
        scratch, "stranded", land, np.repeat(land, list(counts.values()))[is_stranded], crossings[is_stranded]
    )
    crossings["row"], crossings["column"] = rows, columns
    _save_by_tile(scratch, "arrivals", land, target_tiles[~is_stranded], crossings[~is_stranded])


def _save_by_tile(scratch: Scratch, topic: str, land: list[int], tiles: Array, records: Array) -> None:
    order = np.argsort(tiles, kind="stable")
    for tile, part in zip(land, np.split(order, np.searchsorted(tiles[order], land[1:])), strict=True):
        scratch.save(topic, tile, records[part])
