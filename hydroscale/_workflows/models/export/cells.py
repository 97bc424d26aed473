"""Join the rivers and the terrain of the cells, patch by patch, and hand them to a writer block by block."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import CELL, Product, make_records, stage
from hydroscale._grid import AREA_PER_M2, Axes, Partition, Window, as_indices
from hydroscale._io.rasters.netcdf import CHUNK
from .rivers import RIVER, RIVERS
from .terrain import (
    BOXES,
    CENTIMETRES,
    LAND_PIXELS,
    SHARE,
    SHARES,
    SINK_CELLS,
    SLOPE_PARTS,
    VOID,
    TerrainCrop,
    add_shares,
)

PERCENTS = np.array([0, 1, 5, *range(10, 101, 10)])  # of a unit catchment
FLOOD_DEPTHS = np.array([0.5, 1, 1.5, 2, 2.5, 3, 4, 5])
AREA_TOLERANCE = 1e-9
FULL = np.dtype(
    [
        *RIVER.descr,
        *[(name, "f4") for name in ("land_area", "land_height", "land_spread", "land_slope")],
        ("profile", "f4", PERCENTS.shape),
        ("volumes", "f4", FLOOD_DEPTHS.shape),
        ("is_sink", "?"),
    ]
)
FINISHED = Product("finished cells", FULL, by="chunk", size=CELL)
RUNOFF_SHARES = Product("shares of runoff", SHARE, by="chunk")


@dataclass(frozen=True)
class ModelCells:
    """What the writers of model files see. Records are FULL."""

    axes: Axes
    corner: tuple[int, int]  # where they lie in the level
    level_shape: tuple[int, int]
    patches: Partition
    known: frozenset[str]  # of "slope", "elevation", "land" and "terrain"
    manning: float
    runoff: Axes | None
    most_shares: int

    def blocks(self) -> Iterator[tuple[Window, Array]]:
        """Yield the blocks with land, each with its cells sorted by place."""
        parts = Partition.regular(self.axes.shape, (CHUNK, CHUNK))
        for window in map(parts.window, range(len(parts))):
            if (cells := self.load(FINISHED, window)).size:
                yield window, cells

    def load(self, product: Product, window: Window) -> Array:
        records = product.read_all(self.patches.touching(window))
        return records.take(np.argsort(records["place"], kind="stable"))


@stage(
    tasks=RIVERS.keys,
    reads=[RIVERS, BOXES, LAND_PIXELS, SINK_CELLS, SHARES],
    writes=[FINISHED, RUNOFF_SHARES],
    time=500 * CELL,
)
def finish_cells(fine: TerrainCrop | None, patch: int) -> dict[str, Any]:
    """Join the rivers of a patch with its terrain, if there is any.

    Returns a cell whose pixels are not its unit catchment, one that no runoff covers, and the most runoff cells of one.
    """
    rivers, facts = RIVERS.receive(patch), dict[str, Any](shares=1)
    rivers = rivers.take(np.argsort(rivers["place"]))
    cells = make_records(FULL, **{name: rivers[name] for name in RIVER.names or ()})
    if fine:
        _add_boxes(cells, BOXES.receive(patch))
    if fine and fine.elevation:
        cells["is_sink"] = np.isin(cells["place"], SINK_CELLS.receive(patch))
        areas = _add_floodplains(cells, LAND_PIXELS.receive(patch), fine) / AREA_PER_M2
        if (wrong := np.flatnonzero(np.abs(areas / cells["subare"] - 1) > AREA_TOLERANCE)).size:
            facts["wrong"] = int(cells["place"][wrong[0]]), float(areas[wrong[0]]), float(cells["subare"][wrong[0]])
    if fine and fine.elevation and fine.runoff:
        shares = SHARES.receive(patch)
        shares = add_shares(shares[np.isin(shares["place"], cells["place"])])
        facts["bare"] = np.setdiff1d(cells["place"], shares["place"])[:1].tolist()
        facts["shares"] = int(np.unique(shares["place"], return_counts=True)[1].max(initial=1))
        RUNOFF_SHARES.write(patch, shares)
    FINISHED.write(patch, cells)
    return facts


def _add_boxes(cells: Array, boxes: Array) -> None:
    boxes = boxes[np.isin(boxes["place"], cells["place"])]
    sums = {name: np.zeros(cells.size, np.int64) for name in ("area", "count", "height", "square", "slope")}
    for name, values in sums.items():
        np.add.at(values, np.searchsorted(cells["place"], boxes["place"]), boxes[name])
    mean, square, slope = (sums[name] / sums["count"].clip(1) for name in ("height", "square", "slope"))
    cells["land_area"], cells["land_slope"] = sums["area"] / AREA_PER_M2, slope / SLOPE_PARTS
    cells["land_height"] = np.where(sums["count"] > 0, mean / CENTIMETRES, cells["elevtn"])
    cells["land_spread"] = np.sqrt((square * CENTIMETRES - mean**2).clip(0)) / CENTIMETRES * (sums["count"] > 1)


def _add_floodplains(cells: Array, pixels: Array, fine: TerrainCrop) -> Array:
    """Add the floodplains, from the heights above the outlet in each unit catchment. Returns the areas of those."""
    (rows, columns), members = as_indices(cells["place"]), np.full(fine.edge**2, -1)
    members[rows % fine.edge * fine.edge + columns % fine.edge] = np.arange(cells.size)
    pixels = pixels[members[pixels["slot"]] >= 0]
    pixels = pixels.take(np.argsort((members[pixels["slot"]] << 32) + pixels["height"]))
    owners, areas = members[pixels["slot"]], fine.pixel_areas[pixels["row"]]
    edges = np.searchsorted(owners, np.arange(cells.size + 1))

    def sum_by_cell(values: Array) -> Array:
        return np.diff(np.append(0, np.cumsum(values))[edges])  # an overflow cancels out

    whole, areas = sum_by_cell(areas), areas * (pixels["height"] != VOID)
    banks = np.rint(cells["elevtn"].astype(np.float64) * CENTIMETRES).astype(np.int64)
    heights, known = (pixels["height"] - banks[owners]).clip(0), sum_by_cell(areas)
    reached = np.append(0, np.cumsum(areas))
    wanted = reached[edges[:-1], None] + np.ceil(known[:, None] * (PERCENTS / 100)).astype(int).clip(1, known[:, None])
    chosen = np.append(0, heights)[np.searchsorted(reached, wanted)]
    cells["profile"] = chosen * (known[:, None] > 0) / CENTIMETRES
    volumes = [sum_by_cell(areas * (round(depth * CENTIMETRES) - heights).clip(0)) for depth in FLOOD_DEPTHS]
    gains = np.diff(np.transpose(volumes) / AREA_PER_M2 / CENTIMETRES, prepend=0)
    # A floodplain is never narrower than its river.
    least = np.outer(cells["width"].astype(np.float64) * cells["length"], np.diff(FLOOD_DEPTHS, prepend=0))
    cells["volumes"] = np.maximum(gains, least).cumsum(axis=1)
    return whole
