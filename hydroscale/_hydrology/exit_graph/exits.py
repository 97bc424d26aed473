"""The second pass over the pixels: each tile's main stems, and its exit graph for every level."""

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import CELL, PIXEL, Product, Step, make_records, stage
from hydroscale._grid import Level, Window
from hydroscale._hydrology.network import CODES, DRAINING, TILE_FLOW, Accumulated, accumulate_tile, find_inflow
from hydroscale._kernels.network import accumulation, d8
from hydroscale._kernels.upscaling import exit_graph
from hydroscale._kernels.upscaling.exit_graph import AXIS, EXIT_RECORD, SEARCH, START_RECORD, TilePixels
from hydroscale._kernels.upscaling.stakes import FAIR
from .layout import TiledLevels
from .points import steering_points

STEMS = Product("main stems", np.uint8, by="tile", size=PIXEL)  # each pixel's code, and the way to its largest donor
STARTS = Product("starts", START_RECORD, by="tile", size=CELL)
EXITS = Product("exits", EXIT_RECORD, by="tile", size=5 * CELL)
GRAPH_MEMORY = 24 * PIXEL + 500 * CELL
LABEL_MEMORY = GRAPH_MEMORY + 48 * PIXEL  # of a stage that gives each pixel of a tile a cell


@stage(
    tasks=CODES.keys, reads=TILE_FLOW, writes=[STEMS, STARTS, EXITS], time=40 * PIXEL + 1000 * CELL, memory=GRAPH_MEMORY
)
def trace_exits(levels: TiledLevels, tile: int) -> None:
    window, accumulated = levels.tiles.window(tile), accumulate_tile(levels, tile)
    STEMS.write(tile, _main_stems(accumulated, window))
    for layout in levels.layouts:
        starts, exits = _exit_graph(_describe(levels, layout.level, window, accumulated), accumulated.entries)
        STARTS.write((layout.index, tile), starts)
        EXITS.write((layout.index, tile), exits)


REDUCING: list[Step[TiledLevels]] = [find_inflow, *DRAINING, trace_exits]


def _main_stems(accumulated: Accumulated, window: Window) -> Array:
    stems, ring = np.empty(window.shape, np.uint8), accumulated.codes.ravel()
    ring[accumulated.donors] = accumulated.donor_codes
    accumulation.mark_main_stems(accumulated.codes, accumulated.totals[0], stems)
    ring[accumulated.donors] = d8.OUTSIDE
    return stems


def _exit_graph(tile: TilePixels, entries: Array) -> tuple[Array, Array]:
    cells = np.prod([axis["cell"][-1] - axis["cell"][0] + 1 for axis in (tile.rows, tile.columns)])
    pixels = np.empty(cells, np.int64)
    pixels = pixels[: exit_graph.find_representatives(tile, pixels)]
    starts = np.empty(pixels.size, START_RECORD)
    exit_graph.describe_starts(tile, pixels, starts)
    flags = tile.is_marked.copy()
    exit_graph.mark_large_exits(tile, flags)
    flags.ravel()[pixels] = flags.ravel()[entries] = True
    seeds = np.flatnonzero(flags)
    exits = np.empty(tile.codes.size, EXIT_RECORD)  # pages that are never written take no memory
    return starts, exits[: exit_graph.trace_exits(tile, seeds, flags, exits)]


def _describe(levels: TiledLevels, level: Level, window: Window, accumulated: Accumulated) -> TilePixels:
    padded = window.grown(1)
    row_positions, column_positions = level.pixel_positions(padded)
    inset = int(levels.method.min_length * level.factor) if levels.method.declared.steps_back else 0
    rows, columns = _axis(*row_positions, inset), _axis(*column_positions, inset)
    rows["pixel"] = np.arange(padded.top, padded.bottom) * level.fine.width
    columns["pixel"] = np.arange(padded.left, padded.right) % level.fine.width
    # A pixel on a centre line lies in the northern and in the eastern half.
    rows["quadrant"] = 2 * (2 * row_positions[1] + 1 > row_positions[2])
    columns["quadrant"] = 2 * column_positions[1] + 1 >= column_positions[2]
    cell_areas = np.pad(levels.pixel_areas[window.top : window.bottom], 1, mode="edge") * level.pixels_per_cell
    large_areas = np.minimum(cell_areas * levels.method.large_area, 9e18).astype(np.int64)
    codes, areas, is_marked = accumulated.codes, accumulated.totals[0], np.zeros(padded.shape, bool)
    tile = TilePixels(codes, areas, rows, columns, levels.method.effective_limit, large_areas, is_marked)
    if levels.points.size and levels.method.declared.is_steered:
        exit_graph.mark_points(tile, _searches(levels, level, window))
    return tile


def _searches(levels: TiledLevels, level: Level, window: Window) -> Array:
    """Say where in a padded tile to look around each point: in the nine cells, as far as its area could be alike."""
    cells, cuts, padded = level.cells.covering(window).grown(1), level.cells, window.grown(1)
    points = steering_points(levels.points, level, cells)
    rows, columns = np.divmod(points["place"], level.fine.width)
    leeway = (points["area"] * FAIR).astype(np.int64)
    steps = 2 * leeway // np.maximum(levels.pixel_areas[rows], 1)  # each adds a pixel, of at least half that size
    cell_rows, cell_columns = points["row"] + cells.top, points["column"] + cells.left
    columns += cell_columns // level.grid.width * level.fine.width

    def first_column(cell_columns: Array) -> Array:
        turns, inside = np.divmod(cell_columns, level.grid.width)
        return cuts.column_cuts[inside] + turns * level.fine.width

    return make_records(
        SEARCH,
        row=rows - padded.top,
        column=columns - padded.left,
        top=np.maximum(rows - steps, cuts.row_cuts.take(cell_rows - 1, mode="clip")) - padded.top,
        bottom=np.minimum(rows + steps + 1, cuts.row_cuts.take(cell_rows + 2, mode="clip")) - padded.top,
        left=np.maximum(columns - steps, first_column(cell_columns - 1)) - padded.left,
        right=np.minimum(columns + steps + 1, first_column(cell_columns + 2)) - padded.left,
        area=points["area"],
        leeway=leeway,
    )


def _axis(cells: Array, places: Array, lengths: Array, inset: int) -> Array:
    """Tell for each row or column its cell, its term of equation 1, and how deep it lies, up to `inset` pixels.

    The effective area narrows to nothing at a cell's edges, where rivers could slip past it. So the pixels on
    the centre lines always belong to it, and no river leaves the eight neighbours without meeting one.
    """
    axis, distances = np.zeros(cells.size, AXIS), np.abs(places + 0.5 - lengths / 2)
    axis["cell"], axis["eccentricity"] = cells, np.where(distances <= 0.5, -np.inf, np.sqrt(distances / lengths))
    axis["depth"] = np.digitize(np.minimum(places, lengths - 1 - places), [(inset + 1) // 2, inset])
    return axis
