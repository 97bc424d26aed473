"""Run a method on one block of cells, with what the blocks of earlier phases decided around it."""

import numpy as np

from hydroscale._base import Array
from hydroscale._engine.runtime import CELL, Product, join_records, stage
from hydroscale._grid import Blocks, Window
from hydroscale._kernels.network.d8 import NODATA
from hydroscale._kernels.upscaling import block as graph
from hydroscale._kernels.upscaling import tracing
from hydroscale._kernels.upscaling.block import DECISION, MOUTH_REACH, NODE
from hydroscale._kernels.upscaling.drt import NONE
from hydroscale._kernels.upscaling.ohu import Block
from .exits import EXITS, STARTS
from .layout import LevelKey, LevelLayout, TiledLevels
from .methods import KEPT, Problem
from .points import steering_points

HALO = KEPT + 2  # cells that a block reads around its core: the first link of the last cell that is kept needs more
AFTER_ALL_PHASES = 99
DECISIONS = Product("decisions", DECISION, by="block", size=CELL)  # for a block's core and the `KEPT` cells around it


def _earlier_neighbours(levels: TiledLevels, key: LevelKey) -> list[LevelKey]:
    """Name the blocks that one reads. It waits only for those, so that no worker idles at the end of a phase."""
    blocks = levels.layouts[key[0]].blocks
    return [(key[0], other) for other in deciders(blocks, blocks.window(key[1], HALO), blocks.phase(key[1]))]


@stage(
    tasks=TiledLevels.blocks_with_land,
    reads=[STARTS, EXITS],
    writes=[DECISIONS],
    waits_for=_earlier_neighbours,
    time=4000 * CELL,
)
def solve_blocks(levels: TiledLevels, key: LevelKey) -> None:
    layout, index, options = levels.layouts[key[0]], key[1], levels.method
    level, method, window = layout.level, options.declared, layout.blocks.window(index, HALO)
    starts = gather(levels, layout, window, STARTS)
    core = layout.blocks.window(index, 0).shifted(-window.top, -window.left)
    if not core.holds(starts["row"], starts["column"]).any():
        return
    decisions = read_decisions(layout, window, layout.blocks.phase(index) if method.heeds_neighbours else 0)
    block = assemble(levels, layout, window, starts, decisions)
    for margin, freedom in method.freedoms.items():
        block.cells["freedom"].reshape(window.shape)[layout.blocks.window(index, margin).slices_in(window)] = freedom
    limits = tracing.Limits(float(options.min_length * level.factor), float(options.min_area))
    on_lattice = window.shifted(*level.lattice_position)
    corner, points = (on_lattice.top, on_lattice.left), steering_points(levels.points, level, window)
    method.solve(Problem(block, starts, limits, options.effort, level.factor, corner, points))
    graph.record_links(block, decisions.ravel())
    if method.keeps_starts:
        _take_representatives_as_outlets(block, starts, decisions.ravel())
    DECISIONS.write(key, decisions[layout.blocks.window(index, KEPT).slices_in(window)])


def deciders(blocks: Blocks, window: Window, phase: int) -> list[int]:
    """List the blocks that have a say in a window before a phase, in their order."""
    near = blocks.cores.touching(window.grown(KEPT), blocks.period)
    return sorted((index for index in near if blocks.phase(index) < phase), key=blocks.phase)


def read_decisions(layout: LevelLayout, window: Window, phase: int = AFTER_ALL_PHASES) -> Array:
    """Read the cells of any window as they stood before a phase. Where blocks overlap, the later has the last word."""
    blocks, decisions = layout.blocks, np.zeros(window.shape, DECISION)
    decisions["pixel"], decisions["direction"] = NONE, NODATA
    raw = np.dtype((np.void, DECISION.itemsize))  # copied whole, not field by field
    for index in deciders(blocks, window, phase):
        if DECISIONS.has((layout.index, index)):
            kept = blocks.window(index, KEPT)
            decided = DECISIONS.view((layout.index, index)).view(raw)
            for target, source in window.overlaps(kept, blocks.period):
                decisions.view(raw)[target.slices_in(window)] = decided[source.slices_in(kept)]
    return decisions


def gather(levels: TiledLevels, layout: LevelLayout, window: Window, product: Product) -> Array:
    """Join the records that the tiles have for a window of cells."""
    level = layout.level
    spans = (level.cells.span(part) for _, part in window.overlaps(level.grid.whole, level.period))
    keys = sorted({(layout.index, tile) for span in spans for tile in levels.tiles.touching(span)})
    pieces = map(product.view, filter(product.has, keys))
    return join_records(
        (graph.select(piece, window.top, window.left, window.shape, level.period) for piece in pieces), product.dtype
    )


def assemble(levels: TiledLevels, layout: LevelLayout, window: Window, starts: Array, decisions: Array) -> Block:
    exits = gather(levels, layout, window, EXITS)
    width, period = window.shape[1], layout.level.period
    seam = -window.left % period if period else 0
    middle_rows = layout.level.middle_rows(window)
    cell_areas = levels.pixel_areas[middle_rows] * layout.level.pixels_per_cell
    block = Block(
        np.empty(exits.size, NODE),
        np.zeros(decisions.size, graph.BLOCK_CELL),
        cell_areas,
        width,
        width if layout.blocks.circles_globe else 0,
        seam,
    )
    graph.place_nodes(block, exits, np.argsort(exits["pixel"], kind="stable"))  # which is quick on sorted runs
    graph.choose_starts(block, starts)
    graph.adopt(block, decisions.ravel())
    return block._replace(nodes=block.nodes[: graph.prune(block)])


def _take_representatives_as_outlets(block: Block, starts: Array, decisions: Array) -> None:
    land = np.flatnonzero(block.cells["start"] != NONE)
    for field in ("pixel", "area"):
        decisions[field][land] = starts[field][block.cells["start"][land]]


def outlets_within(layout: LevelLayout, window: Window) -> tuple[Array, Array, Array]:
    """Find the cells whose outlets lie in a window of pixels, and the rows and columns of those in it."""
    cells = layout.level.cells.covering(window).grown(MOUTH_REACH).overlap(layout.level.grid.whole)
    rows, columns = np.divmod(read_decisions(layout, cells)["pixel"], layout.level.fine.width)
    inside = window.holds(rows, columns)
    return layout.numbers_in(cells)[inside], rows[inside] - window.top, columns[inside] - window.left
