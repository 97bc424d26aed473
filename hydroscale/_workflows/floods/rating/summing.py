"""The tasks of `rating`: tiles sum their wet pixels, and batches of reaches turn those sums into curves."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.scratch import Scratch, Slips, make_records
from hydroscale._grid.geodesy import pixel_areas
from hydroscale._grid.padded import rows_of
from hydroscale._grid.windows import Partition
from hydroscale._io.rasters.raster import Raster
from hydroscale._kernels.hydraulics.inundation import CELLS, FRICTION, Pixels, sum_wet_pixels
from hydroscale._workflows.floods.rating.columns import arrange, save_part
from hydroscale._workflows.floods.rating.hydraulics import make_curves
from hydroscale._workflows.floods.rating.roughness import LandCover
from hydroscale._workflows.floods.rating.terrain import read_whole_numbers

BYTES_PER_PIXEL = 100
ROWS_IN_BATCH = 2**16
SLOTS_AT_ONCE = 2**20  # reaches times stages
# `slot` counts reaches, stages and zones within a batch.
SUM = np.dtype([("slot", "i8"), ("sums", "i8", (FRICTION + 1,))])


@dataclass(frozen=True)
class Plan:
    rasters: dict[str, Raster]
    cover: LandCover | None
    tiles: Partition
    scratch: Scratch
    stages: Array
    reaches: dict[str, Array]
    huc: str | None
    suffixes: set[str]

    @cached_property
    def pixel_areas(self) -> Array:
        return pixel_areas(self.rasters["hand"].grid)

    @cached_property
    def zones(self) -> int:
        return 1 + bool(np.isfinite(self.reaches["bankfull"]).any())

    @property
    def batch_size(self) -> int:
        return max(1, ROWS_IN_BATCH // self.stages.size)

    @cached_property
    def parts(self) -> list[Path]:
        count = -(-self.reaches["reach"].size // self.batch_size)
        return [self.scratch.folder / f"part {batch}" for batch in range(count)]


def sum_tile(plan: Plan, tile: int) -> Slips:
    window, stages = plan.tiles.window(tile), plan.stages
    reaches = read_whole_numbers(plan.rasters["catchments"], window)
    present = np.flatnonzero(np.bincount(reaches.ravel())[1:]) + 1
    if not present.size:
        return []
    hand, slopes = (plan.rasters[name].read_values(window) for name in ("hand", "slope"))
    bankfull, frictions = np.append(np.inf, plan.reaches["bankfull"]), np.empty((0, 0))
    if plan.cover:
        channel, floodplain = (np.append(0, plan.reaches[name]) for name in ("manning", "floodplain_manning"))
        is_open = np.where(hand < bankfull[reaches], np.isnan(channel)[reaches], np.isnan(floodplain)[reaches])
        frictions = plan.cover.frictions_at(plan.rasters["hand"].grid, window, is_open & (hand <= stages[-1]))
    pixels = Pixels(hand, slopes, reaches, rows_of(plan.pixel_areas, window), frictions)
    per_reach = stages.size * plan.zones
    found = []
    for chosen in np.array_split(present, min(present.size, present.size * stages.size // SLOTS_AT_ONCE + 1)):
        slots = np.full(bankfull.size, -1)
        sums = np.zeros((chosen.size, stages.size, plan.zones, FRICTION + 1), np.int64)
        slots[chosen] = np.arange(chosen.size)
        sum_wet_pixels(pixels, stages, slots, bankfull, sums)
        flat = sums.reshape(-1, FRICTION + 1)
        wet = np.flatnonzero(flat[:, CELLS])
        found.append(
            make_records(SUM, slot=(chosen[wet // per_reach] - 1) * per_reach + wet % per_reach, sums=flat[wet])
        )
    records = np.concatenate(found)
    batches, records["slot"] = np.divmod(records["slot"], plan.batch_size * per_reach)
    return plan.scratch.send("sums", tile, batches, records)


def make_part(plan: Plan, batch: int, slips: Slips) -> int:
    """Returns the number of rows that were corrected."""
    reaches = {name: values[batch * plan.batch_size :][: plan.batch_size] for name, values in plan.reaches.items()}
    sums = np.zeros((reaches["reach"].size, plan.stages.size, plan.zones, FRICTION + 1), np.int64)
    for slip in slips:
        records = plan.scratch.receive("sums", [slip], SUM)
        sums.reshape(-1, FRICTION + 1)[records["slot"]] += records["sums"]
    curves = make_curves(sums, plan.stages, reaches)
    table = arrange(curves, plan.stages, reaches, plan.huc)
    for suffix in plan.suffixes:
        save_part(table, plan.parts[batch], suffix, is_first=batch == 0)
    return int(curves["corrected"].sum())
