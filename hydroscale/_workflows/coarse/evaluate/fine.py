"""What `evaluate` measures on the fine grid: runoff by direction, basins and elevations."""

import numpy as np

from hydroscale._engine.scratch import Slips, make_records
from hydroscale._grid.geodesy import AREA_PER_KM2, LENGTH_PER_M
from hydroscale._hydrology.exit_graph.plan import Part, Plan
from hydroscale._hydrology.exit_graph.solve import KEPT, MARGIN, assemble, gather, read_decisions, save_decisions
from hydroscale._hydrology.exit_graph.walkers import walk_from
from hydroscale._kernels.network import d8
from hydroscale._kernels.upscaling.drainage_shares import count_agreement
from hydroscale._kernels.upscaling.exit_graph import START_RECORD
from hydroscale._kernels.upscaling.walking import TO_SOURCE
from hydroscale._workflows.coarse.evaluate.stores import read_outlets
from hydroscale._workflows.coarse.upscale.catchments import outlets_within

FINE_BASIN = np.dtype([("mouth", "i8"), ("area", "f8"), ("length", "f8")])  # km2 and m
# In millimetres, so that sums do not depend on the tiles. `known` and `pixels` count the values in the two sums.
HEIGHT = np.dtype([(name, "i8") for name in ("number", "at_outlet", "known", "summed", "pixels")])


def load_outlets(plan: Plan, key: Part) -> None:
    layout, block = plan.layouts[key[0]], key[1]
    save_decisions(layout, block, read_outlets(layout, layout.blocks.window(block, KEPT)))


def survey_block(plan: Plan, key: Part) -> list[int]:
    """Save the fine basins larger than a cell that end in a block, and return its counts for f1 to f4."""
    layout, index = plan.layouts[key[0]], key[1]
    window = layout.blocks.window(index, MARGIN)
    core = layout.blocks.window(index, 0).shifted(-window.top, -window.left)
    starts = gather(plan, layout, window, "starts", START_RECORD)
    block = assemble(plan, layout, window, starts, read_decisions(layout, window, phase=0))
    is_core = core.holds(block.cells["row"], block.cells["column"])

    pits = block.nodes[block.nodes["kind"] >= d8.MOUTH]
    pits = pits[is_core[pits["cell"]] & (pits["area"] > block.cell_areas[block.cells["row"][pits["cell"]]])]
    walkers = walk_from(plan, layout, pits["pixel"], [TO_SOURCE])
    areas, lengths = pits["area"] / AREA_PER_KM2, walkers["length"][:, 0] / LENGTH_PER_M
    layout.scratch.save("fine basins", index, make_records(FINE_BASIN, mouth=pits["pixel"], area=areas, length=lengths))

    directions = np.where(is_core, read_decisions(layout, window)["direction"].ravel(), d8.NODATA)
    return count_agreement(block, directions.astype(np.int64), layout.level.factor).tolist()


def sample_heights(plan: Plan, tile: int) -> list[Slips]:
    """Send each cell the elevation at its outlet, and the sum of those of its land pixels."""
    assert plan.elevation
    window, sent = plan.tiles.window(tile), []
    heights = plan.elevation.read_values(window)
    is_known = ~np.isnan(heights) & (plan.scratch.load("stems", tile, np.uint8).reshape(window.shape) & 15 < d8.NODATA)
    heights = np.rint(np.where(is_known, heights, 0) * np.float64(1000)).astype(np.int64)
    for layout in plan.layouts:
        level, (numbers, *pixels) = layout.level, outlets_within(layout, window)
        outlets = make_records(HEIGHT, number=numbers, at_outlet=heights[*pixels], known=is_known[*pixels])
        cells = make_records(
            HEIGHT,
            number=layout.numbers_in(level.cells.covering(window)).ravel(),
            summed=level.sum_by_cell(heights, window).ravel(),
            pixels=level.sum_by_cell(is_known, window).ravel(),
        )
        records = np.concatenate([outlets, cells])
        sent.append(layout.scratch.send("heights", tile, records["number"] // layout.slots, records))
    return sent
