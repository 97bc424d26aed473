"""The second pass over the pixels: each tile's main stems, and its exit graph for every level."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.old_drainage import Accumulated, accumulate_tile
from hydroscale._grid.levels import Level
from hydroscale._grid.windows import Window
from hydroscale._hydrology.exit_graph.plan import Plan
from hydroscale._kernels.network import accumulation, d8
from hydroscale._kernels.upscaling import exit_graph
from hydroscale._kernels.upscaling.exit_graph import AXIS, EXIT_RECORD, START_RECORD, Tile


def reduce_tile(plan: Plan, tile: int) -> None:
    window, accumulated = plan.tiles.window(tile), accumulate_tile(plan.drainage, tile)
    plan.scratch.save("stems", tile, _main_stems(accumulated, window))
    for layout in plan.layouts:
        starts, exits = _exit_graph(_describe(plan, layout.level, window, accumulated), accumulated.entries)
        layout.scratch.save("starts", tile, starts)
        layout.scratch.save("exits", tile, exits)


def _main_stems(accumulated: Accumulated, window: Window) -> Array:
    stems, ring = np.empty(window.shape, np.uint8), accumulated.codes.ravel()
    ring[accumulated.donors] = accumulated.donor_codes
    accumulation.mark_main_stems(accumulated.codes, accumulated.totals[0], stems)
    ring[accumulated.donors] = d8.OUTSIDE
    return stems


def _exit_graph(tile: Tile, entries: Array) -> tuple[Array, Array]:
    cells = np.prod([axis["cell"][-1] - axis["cell"][0] + 1 for axis in (tile.rows, tile.columns)])
    pixels = np.empty(cells, np.int64)
    pixels = pixels[: exit_graph.find_representatives(tile, pixels)]
    starts = np.empty(pixels.size, START_RECORD)
    exit_graph.describe_starts(tile, pixels, starts)
    flags = np.zeros(tile.codes.shape, bool)
    exit_graph.mark_large_exits(tile, flags)
    flags.ravel()[pixels] = flags.ravel()[entries] = True
    seeds = np.flatnonzero(flags)
    exits = np.empty(tile.codes.size, EXIT_RECORD)  # pages that are never written take no memory
    return starts, exits[: exit_graph.trace_exits(tile, seeds, flags, exits)]


def _describe(plan: Plan, level: Level, window: Window, accumulated: Accumulated) -> Tile:
    padded = window.grown(1)
    row_positions, column_positions = level.pixel_positions(padded)
    inset = int(plan.method.ring_inset * level.factor)
    rows, columns = _axis(*row_positions, inset), _axis(*column_positions, inset)
    rows["pixel"] = np.arange(padded.top, padded.bottom) * level.fine.width
    columns["pixel"] = np.arange(padded.left, padded.right) % level.fine.width
    # A pixel on a centre line lies in the northern and in the eastern half.
    rows["quadrant"] = 2 * (2 * row_positions[1] + 1 > row_positions[2])
    columns["quadrant"] = 2 * column_positions[1] + 1 >= column_positions[2]
    cell_areas = np.pad(plan.pixel_areas[window.top : window.bottom], 1, mode="edge") * level.pixels_per_cell
    large_areas = np.minimum(cell_areas * plan.method.large_area, 9e18).astype(np.int64)
    return Tile(accumulated.codes, accumulated.totals[0], rows, columns, plan.method.effective_limit, large_areas)


def _axis(cells: Array, places: Array, lengths: Array, inset: int) -> Array:
    """The rings lie `inset` pixels inside a cell's edge, and half as many. Eccentricity is one term of equation 1.

    The effective area narrows to nothing at a cell's edges, where rivers could slip past it. So the pixels on
    the centre lines always belong to it, and no river leaves the eight neighbours without meeting one.
    """
    axis, distances = np.zeros(cells.size, AXIS), np.abs(places + 0.5 - lengths / 2)
    axis["cell"], axis["eccentricity"] = cells, np.where(distances <= 0.5, -np.inf, np.sqrt(distances / lengths))
    axis["depth"] = np.digitize(np.minimum(places, lengths - 1 - places), [(inset + 1) // 2, inset])
    return axis
