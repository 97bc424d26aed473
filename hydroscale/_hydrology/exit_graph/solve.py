"""Run a method on one block of cells, with what the blocks of earlier phases decided around it."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._engine.scratch import join
from hydroscale._grid.blocks import Blocks
from hydroscale._grid.levels import Level
from hydroscale._grid.windows import Window
from hydroscale._hydrology.exit_graph.method import Method
from hydroscale._hydrology.exit_graph.plan import Layout, Plan
from hydroscale._kernels.network.d8 import NODATA
from hydroscale._kernels.upscaling import block as graph
from hydroscale._kernels.upscaling import dmm, drt, eam, flow, ihu, ohu, tracing
from hydroscale._kernels.upscaling.block import CELL, DECISION, NODE, NONE, Block
from hydroscale._kernels.upscaling.exit_graph import EXIT_RECORD, START_RECORD

# Cells around a block's core. A moved outlet relinks its neighbours, whose ranks depend on theirs, and the
# first link of the last cell that is kept needs one more.
KEPT, MARGIN = 6, 8
FREEDOMS = {KEPT: tracing.RANK, 5: tracing.LINK, 4: tracing.OUTLET, 0: tracing.CORE}
CORE_ONLY = {KEPT: tracing.RANK, 0: tracing.CORE}
AFTER_ALL_PHASES = 99


def solve_block(plan: Plan, key: tuple[int, int]) -> None:
    layout, index = plan.layouts[key[0]], key[1]
    window = layout.blocks.window(index, MARGIN)
    starts = gather(plan, layout, window, "starts", START_RECORD)
    core = layout.blocks.window(index, 0).shifted(-window.top, -window.left)
    if not core.holds(starts["row"], starts["column"]).any():
        return
    # What EAM and DMM decide for a cell does not depend on its neighbours' choices.
    decisions = read_decisions(layout, window, 0 if plan.method.name in ("eam", "dmm") else layout.blocks.phase(index))
    block = assemble(plan, layout, window, starts, decisions)
    for margin, freedom in (CORE_ONLY if plan.method.name == "drt" else FREEDOMS).items():
        block.cells["freedom"].reshape(window.shape)[layout.blocks.window(index, margin).slices_in(window)] = freedom
    _run_method(plan.method, layout.level, window, block, starts)
    graph.record_links(block, decisions.ravel())
    if plan.method.name == "eam":
        _take_representatives_as_outlets(block, starts, decisions.ravel())
    save_decisions(layout, index, decisions[layout.blocks.window(index, KEPT).slices_in(window)])


def _run_method(method: Method, level: Level, window: Window, block: Block, starts: Array) -> None:
    limits = tracing.Limits(float(method.min_length * level.factor), float(method.min_area))
    match method.name:
        case "ohu":
            on_lattice = window.shifted(*level.lattice_position)
            ohu.link_cells(block, limits, method.effort, (on_lattice.top, on_lattice.left))
        case "ihu":
            ihu.link_cells(block, limits)
        case "eam":
            eam.link_cells(block)
        case "dmm":
            dmm.link_cells(block, starts)
        case "drt":
            drt.link_cells(block, level.factor)
        case "flow":
            flow.choose_outlets(block, limits.min_steps)


def save_decisions(layout: Layout, block: int, decisions: Array) -> None:
    """For a block's core and the `KEPT` cells around it."""
    layout.scratch.save("decisions", block, decisions)


def deciders(blocks: Blocks, window: Window, phase: int) -> list[int]:
    """The blocks that have a say in a window before a phase, in their order."""
    near = blocks.cores.touching(window.grown(KEPT), blocks.period)
    return sorted((index for index in near if blocks.phase(index) < phase), key=blocks.phase)


def read_decisions(layout: Layout, window: Window, phase: int = AFTER_ALL_PHASES) -> Array:
    """The cells of any window as they stood before a phase. Where blocks overlap, the later has the last word."""
    blocks, decisions = layout.blocks, np.zeros(window.shape, DECISION)
    decisions["pixel"], decisions["direction"] = NONE, NODATA
    raw = np.dtype((np.void, DECISION.itemsize))  # copied whole, not field by field
    for index in deciders(blocks, window, phase):
        if layout.scratch.has("decisions", index):
            kept = blocks.window(index, KEPT)
            decided = layout.scratch.view("decisions", index, raw).reshape(kept.shape)
            for target, source in window.overlaps(kept, blocks.period):
                decisions.view(raw)[target.slices_in(window)] = decided[source.slices_in(kept)]
    return decisions


def gather(plan: Plan, layout: Layout, window: Window, topic: str, dtype: np.dtype) -> Array:
    level = layout.level
    spans = (level.cells.span(part) for _, part in window.overlaps(level.grid.whole, level.period))
    tiles = sorted({tile for span in spans for tile in plan.tiles.touching(span) if plan.scratch.has("stems", tile)})
    pieces = (layout.scratch.view(topic, tile, dtype) for tile in tiles)
    return join((graph.select(piece, window.top, window.left, window.shape, level.period) for piece in pieces), dtype)


def assemble(plan: Plan, layout: Layout, window: Window, starts: Array, decisions: Array) -> Block:
    exits = gather(plan, layout, window, "exits", EXIT_RECORD)
    width, period = window.shape[1], layout.level.period
    seam = -window.left % period if period else 0
    middle_rows = layout.level.middle_rows(window)
    cell_areas = plan.pixel_areas[middle_rows] * layout.level.pixels_per_cell
    block = Block(
        np.empty(exits.size, NODE),
        np.zeros(decisions.size, CELL),
        cell_areas,
        width,
        width if layout.blocks.is_ring else 0,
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
