"""Give each cell what a model needs of its river. Each task holds one group of basins."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.chunked import as_indices
from hydroscale._engine.scratch import make_records
from hydroscale._grid.windows import Partition
from hydroscale._hydrology.rivers.cells import CELL, Basins, Groups
from hydroscale._hydrology.rivers.channels import Channels, lengthen
from hydroscale._hydrology.rivers.runoff import Intake
from hydroscale._hydrology.rivers.widths import Widths
from hydroscale._io.rasters.runoff import Runoff
from hydroscale._kernels.network import forest

LEAST_WIDTH = LEAST_DEPTH = 1.0
DEPTH_LAW = 0.1, 0.5  # metres, of the mean discharge in m3/s: the default of CaMa-Flood v4
MM_PER_DAY = 1e-3 / 86400
# `river` is the first river cell on the path, or -1. `box_uparea` adds up whole cells.
RIVER = np.dtype(
    [
        *CELL.descr,
        ("river", "i8"),
        *[(name, "f4") for name in ("length", "distance", "slope", "gradient", "width", "depth", "box_uparea")],
    ]
)


@dataclass(frozen=True)
class Plan:
    groups: Groups
    patches: Partition
    channels: Channels
    widths: Widths
    min_length: float
    mean_runoff: float | Runoff
    is_d8: bool


def build_rivers(plan: Plan, group: int) -> dict[str, Any]:
    """Posts the cells to their patches, and counts the river cells that were changed."""
    basins = plan.groups.load(group)
    basins = _cut_at_seam(basins) if plan.is_d8 else basins
    cells, receivers, order = basins
    is_river = cells["uparea"] >= plan.channels.min_area
    # Rivers and the land above them keep their totals apart.
    apart = np.where(is_river == is_river[receivers], receivers, np.arange(cells.size))
    lengths, is_end = lengthen(apart, order, cells["rivlen"], plan.min_length), basins.is_end
    # An end has no next cell, so the distance that it is given is taken from no other.
    distances = lengthen(
        np.where(is_end[apart], np.arange(cells.size), apart), order, cells["rivlen_ds"], plan.min_length
    )
    (widths, is_filled), (slopes, is_raised) = plan.widths.of(cells), plan.channels.slopes(cells)
    is_void, heights = np.isnan(cells["elevtn"]), _without_voids(basins)
    gradients = np.full(cells.size, plan.channels.slope or (heights - heights[receivers]) / lengths)
    discharge, mended = _mean_discharge(plan, basins)
    firsts, indices = basins.first_among(is_river), as_indices(cells["place"])
    rivers = make_records(
        RIVER,
        **{name: cells[name] for name in CELL.names or ()} | {"elevtn": heights},
        river=np.where(firsts < 0, -1, cells["place"][firsts]),
        length=lengths,
        distance=distances,
        slope=slopes,
        gradient=np.where(is_end, 0, gradients.clip(plan.channels.min_slope, 1)),
        width=widths.clip(LEAST_WIDTH),
        depth=(DEPTH_LAW[0] * discharge ** DEPTH_LAW[1]).clip(LEAST_DEPTH),
        box_uparea=forest.accumulate(receivers, order, plan.groups.axes.cell_areas(*indices)),
    )
    changes = {
        "river_cells": is_river,
        "lengths_raised": cells["rivlen"] < plan.min_length,
        "lengths_changed": rivers["length"] != cells["rivlen"],
        "distances_raised": (cells["rivlen_ds"] < plan.min_length) & ~is_end,
        "distances_changed": (rivers["distance"] != cells["rivlen_ds"]) & ~is_end,
        "slopes_raised": is_raised,
        "gradients_raised": (gradients < plan.channels.min_slope) & ~is_end,
        "widths_filled": is_filled,
        "elevations_filled": is_void,
    }
    counts = {name: int((is_changed & is_river).sum()) for name, is_changed in changes.items()}
    counts |= {"cells": cells.size, "pits": int(is_end.sum()), "paths_cut": int(cells["is_cut"].sum())}
    slips = plan.groups.scratch.send("rivers", group, plan.patches.part_of(*indices), rivers)
    return {"counts": counts | mended, "slips": slips}


def _cut_at_seam(basins: Basins) -> Basins:
    """No D8 model lets a river leave at the east edge and return at the west."""
    cells, receivers, order = basins
    columns = as_indices(cells["place"])[1]
    crosses = np.abs(columns[receivers] - columns) > 1
    cells["is_cut"] |= crosses
    cells["target"][crosses] = cells["place"][crosses]
    return Basins(cells, np.where(crosses, np.arange(cells.size), receivers), order)


def _without_voids(basins: Basins) -> Array:
    """A void takes the height below it, or else that above it, or else 0."""
    cells, receivers, order = basins
    below = np.nan_to_num(cells["elevtn"].astype(np.float64), nan=-np.inf)
    forest.raise_to_receivers(receivers, order, below)
    above = np.where(np.isfinite(below), below, np.inf)
    forest.lower_receivers(receivers, order, above)
    forest.raise_to_receivers(receivers, order, heights := np.where(np.isfinite(above), above, -np.inf))
    return np.where(np.isfinite(heights), heights, 0)


def _mean_discharge(plan: Plan, basins: Basins) -> tuple[Array, dict[str, float]]:
    """In m3/s. Also gives the area on which runoff had to be mended."""
    runoff, count = plan.mean_runoff, basins.cells.size
    if not isinstance(runoff, Runoff):
        return basins.cells["uparea"] * 1e6 * runoff * MM_PER_DAY, {"missing": 0, "negative": 0}
    intake = Intake.of(runoff, plan.groups.axes, basins.cells["place"], basins.gains, np.arange(count), count)
    total = np.zeros(count)
    for step, share in enumerate(np.diff(runoff.edges) / runoff.edges[-1]):
        total += share * intake.inflow(step)
    mended = {"missing": intake.missing, "negative": intake.negative}
    return forest.accumulate(basins.receivers, basins.order, total), mended
