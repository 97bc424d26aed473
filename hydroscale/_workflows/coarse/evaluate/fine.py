"""What `evaluate` measures on the fine grid: runoff by direction, basins and elevations."""

import numpy as np

from hydroscale._engine.runtime import CELL, PIXEL, Product, Shuffle, make_records, stage
from hydroscale._grid import AREA_PER_KM2, LENGTH_PER_M
from hydroscale._hydrology.exit_graph import (
    DECISIONS,
    EXITS,
    HALO,
    KEPT,
    LABEL_MEMORY,
    STARTS,
    STEMS,
    WALKED,
    LevelKey,
    assemble,
    gather,
    outlets_within,
    read_decisions,
    walk_from,
)
from hydroscale._kernels.network import d8
from hydroscale._kernels.upscaling.drainage_shares import count_agreement
from hydroscale._kernels.upscaling.walking import TO_SOURCE
from .stores import StoredLevels, read_outlets

FINE_BASIN = np.dtype([("mouth", "i8"), ("area", "f8"), ("length", "f8")])  # km2 and m
# In millimetres, so that sums do not depend on the tiles. `known` and `pixels` count the values in the two sums.
HEIGHT = np.dtype([(name, "i8") for name in ("number", "at_outlet", "known", "summed", "pixels")])
FINE_BASINS = Product("fine basins", FINE_BASIN, by="block")
OUTLET_HEIGHTS = Shuffle("heights of cells", HEIGHT, by="chunk", size=2 * CELL)


@stage(tasks=StoredLevels.blocks_with_land, writes=[DECISIONS], time=600 * CELL)
def load_outlets(stored: StoredLevels, key: LevelKey) -> None:
    layout = stored.layouts[key[0]]
    DECISIONS.write(key, read_outlets(stored, layout, layout.blocks.window(key[1], KEPT)))


@stage(tasks=DECISIONS.keys, reads=[STARTS, EXITS, *WALKED], writes=[FINE_BASINS], time=30 * PIXEL + 5000 * CELL)
def survey_blocks(stored: StoredLevels, key: LevelKey) -> list[int]:
    """Find the fine basins larger than a cell that end in a block, and return its counts for f1 to f4."""
    layout, index = stored.layouts[key[0]], key[1]
    window = layout.blocks.window(index, HALO)
    core = layout.blocks.window(index, 0).shifted(-window.top, -window.left)
    starts = gather(stored, layout, window, STARTS)
    block = assemble(stored, layout, window, starts, read_decisions(layout, window, phase=0))
    is_core = core.holds(block.cells["row"], block.cells["column"])

    pits = block.nodes[block.nodes["kind"] >= d8.MOUTH]
    pits = pits[is_core[pits["cell"]] & (pits["area"] > block.cell_areas[block.cells["row"][pits["cell"]]])]
    walkers = walk_from(stored, layout, pits["pixel"], [TO_SOURCE])
    areas, lengths = pits["area"] / AREA_PER_KM2, walkers["length"][:, 0] / LENGTH_PER_M
    FINE_BASINS.write(key, make_records(FINE_BASIN, mouth=pits["pixel"], area=areas, length=lengths))

    directions = np.where(is_core, read_decisions(layout, window)["direction"].ravel(), d8.NODATA)
    return count_agreement(block, directions.astype(np.int64), layout.level.factor).tolist()


@stage(
    tasks=lambda stored: STEMS.keys() if stored.elevation else [],
    reads=WALKED,
    writes=[OUTLET_HEIGHTS],
    time=50 * PIXEL,
    memory=LABEL_MEMORY,
)
def sample_heights(stored: StoredLevels, tile: int) -> None:
    """Send each cell the elevation at its outlet, and the sum of those of its land pixels."""
    assert stored.elevation
    window = stored.tiles.window(tile)
    heights = stored.elevation.read_values(window)
    is_known = ~np.isnan(heights) & (STEMS.read(tile) & 15 < d8.NODATA)
    heights = np.rint(np.where(is_known, heights, 0) * np.float64(1000)).astype(np.int64)
    for layout in stored.layouts:
        level, (numbers, *pixels) = layout.level, outlets_within(layout, window)
        outlets = make_records(HEIGHT, number=numbers, at_outlet=heights[*pixels], known=is_known[*pixels])
        cells = make_records(
            HEIGHT,
            number=layout.numbers_in(level.cells.covering(window)).ravel(),
            summed=level.sum_by_cell(heights, window).ravel(),
            pixels=level.sum_by_cell(is_known, window).ravel(),
        )
        records = np.concatenate([outlets, cells])
        OUTLET_HEIGHTS.send(layout.chunk_of(records["number"]), records, layout.index)
