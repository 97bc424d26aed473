"""The tasks of `rating`: tiles sum their wet pixels, and batches of reaches turn those sums into curves."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hydroscale._base import Array
from hydroscale._engine.runtime import CELL, PIXEL, Product, Shuffle, make_records, stage
from hydroscale._grid import TiledGrid, rows_of
from hydroscale._io.rasters import Raster
from hydroscale._kernels.hydraulics import inundation
from hydroscale._kernels.hydraulics.inundation import CELLS, FRICTION, Pixels
from . import hydraulics
from .columns import arrange, as_arrow, as_csv
from .roughness import LandCover
from .terrain import read_whole_numbers

ROWS_IN_BATCH = 2**16
SLOTS_AT_ONCE = 2**20  # reaches times stages
# `slot` counts reaches, stages and zones within a batch.
SUM = np.dtype([("slot", "i8"), ("sums", "i8", (FRICTION + 1,))])
SUMS = Shuffle("sums", SUM, by="batch", size=CELL)  # here a cell is a row of the table
# Tasks write their rows apart, since making the text takes longer than making the numbers.
CSV_PARTS = Product("text of the table", np.uint8, by="batch", size=130 * CELL)
ARROW_PARTS = Product("columns of the table", np.uint8, by="batch")


class TableForms(NamedTuple):
    table: str  # the ending of its file, if one is to be written
    plot: str
    plotted: list[int]  # rows of the reaches
    is_returned: bool


@dataclass(frozen=True)
class RatingInputs(TiledGrid):
    rasters: dict[str, Raster]
    cover: LandCover | None
    stages: Array
    reaches: dict[str, Array]
    huc: str | None
    forms: TableForms

    @cached_property
    def zones(self) -> int:
        return 1 + bool(np.isfinite(self.reaches["bankfull"]).any())

    @property
    def batch_size(self) -> int:
        return max(1, ROWS_IN_BATCH // self.stages.size)

    def batches(self) -> range:
        return range(-(-self.reaches["reach"].size // self.batch_size))


@stage(tasks=lambda inputs: range(len(inputs.tiles)), writes=[SUMS], time=35 * PIXEL, memory=100 * PIXEL)
def sum_wet_pixels(inputs: RatingInputs, tile: int) -> None:
    """Count each pixel of a tile once, at the first stage that wets it."""
    window, stages = inputs.tiles.window(tile), inputs.stages
    reaches = read_whole_numbers(inputs.rasters["catchments"], window)
    present = np.flatnonzero(np.bincount(reaches.ravel())[1:]) + 1
    if not present.size:
        return
    hand, slopes = (inputs.rasters[name].read_values(window) for name in ("hand", "slope"))
    bankfull, frictions = np.append(np.inf, inputs.reaches["bankfull"]), np.empty((0, 0))
    if inputs.cover:
        channel, floodplain = (np.append(0, inputs.reaches[name]) for name in ("manning", "floodplain_manning"))
        is_open = np.where(hand < bankfull[reaches], np.isnan(channel)[reaches], np.isnan(floodplain)[reaches])
        frictions = inputs.cover.frictions_at(inputs.grid, window, is_open & (hand <= stages[-1]))
    pixels = Pixels(hand, slopes, reaches, rows_of(inputs.pixel_areas, window), frictions)
    per_reach = stages.size * inputs.zones
    found = []
    for chosen in np.array_split(present, min(present.size, present.size * stages.size // SLOTS_AT_ONCE + 1)):
        slots = np.full(bankfull.size, -1)
        sums = np.zeros((chosen.size, stages.size, inputs.zones, FRICTION + 1), np.int64)
        slots[chosen] = np.arange(chosen.size)
        inundation.sum_wet_pixels(pixels, stages, slots, bankfull, sums)
        flat = sums.reshape(-1, FRICTION + 1)
        wet = np.flatnonzero(flat[:, CELLS])
        found.append(
            make_records(SUM, slot=(chosen[wet // per_reach] - 1) * per_reach + wet % per_reach, sums=flat[wet])
        )
    records = np.concatenate(found)
    batches, records["slot"] = np.divmod(records["slot"], inputs.batch_size * per_reach)
    SUMS.send(batches, records)


@stage(tasks=RatingInputs.batches, reads=[SUMS], writes=[CSV_PARTS, ARROW_PARTS], time=700 * CELL)
def make_curves(inputs: RatingInputs, batch: int) -> int:
    """Make the rows of a batch of reaches. Returns how many were corrected."""
    reaches = {
        name: values[batch * inputs.batch_size :][: inputs.batch_size] for name, values in inputs.reaches.items()
    }
    sums = np.zeros((reaches["reach"].size, inputs.stages.size, inputs.zones, FRICTION + 1), np.int64)
    for records in SUMS.receive_each(batch):
        sums.reshape(-1, FRICTION + 1)[records["slot"]] += records["sums"]
    curves = hydraulics.make_curves(sums, inputs.stages, reaches)
    table = arrange(curves, inputs.stages, reaches, inputs.huc)
    if inputs.forms.table == ".csv":
        CSV_PARTS.write(batch, as_csv(table, has_header=batch == 0))
    if inputs.forms.table != ".csv" or inputs.forms.plot or inputs.forms.is_returned:
        ARROW_PARTS.write(batch, as_arrow(table))
    return int(curves["corrected"].sum())


def read_part(batch: int) -> pa.Table:
    return pa.ipc.open_file(pa.py_buffer(ARROW_PARTS.read(batch))).read_all()
