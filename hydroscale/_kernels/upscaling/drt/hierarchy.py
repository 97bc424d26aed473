"""Trace whole rivers from their heads, the dominant ones first (section 3.1 and appendix A)."""

import numpy as np

from hydroscale._base.types import Array
from hydroscale._kernels.jit import helper, kernel
from hydroscale._kernels.upscaling.block import NONE, Block, is_pit, path_length
from hydroscale._kernels.upscaling.drt.rules import (
    CARDINAL,
    IMPORTANT,
    assign,
    divert,
    final_exit,
    is_free,
    is_near,
    next_dominated,
    own_stream,
    restore_skipped,
)
from hydroscale._kernels.upscaling.tracing import CORE, cells_drained


@helper
def _main_donor(block: Block, node: int) -> int:
    best = donor = block.nodes[node].donor
    while donor != NONE:
        best = donor if block.nodes[donor].area >= block.nodes[best].area else best
        donor = block.nodes[donor].sibling
    return best


@kernel
def find_rivers(block: Block) -> tuple[Array, Array, Array]:
    """Step 3: trace each river in reverse from its mouth or junction. Returns the heads, ends and basin areas."""
    nodes, count = block.nodes, 0
    heads, ends, basin_areas = np.empty((3, nodes.size), np.int64)
    for node in range(nodes.size):
        if nodes[node].next == NONE:
            ends[count], basin_areas[count], count = node, nodes[node].area, count + 1
    river = 0
    while river < count:
        node = ends[river]
        while node != NONE:
            heads[river], donor, node = node, nodes[node].donor, _main_donor(block, node)
            while donor != NONE:
                if donor != node:
                    ends[count], basin_areas[count], count = donor, basin_areas[river], count + 1
                donor = nodes[donor].sibling
        river += 1
    return heads[:count], ends[:count], basin_areas[:count]


@helper
def _bridge(block: Block, node: int, end_area: int) -> int:
    """Link a cell whose river finds no neighbour for itself. Returns the free node or outlet at which it goes on."""
    cell, onward, last = block.nodes[node].cell, block.nodes[node].next, node
    while onward != NONE and block.nodes[onward].owner == NONE and not is_free(block, onward, end_area):
        if is_near(block, cell, onward) and restore_skipped(block, onward):
            return NONE
        onward, last = block.nodes[onward].next, onward
    is_important = cells_drained(block, node) >= IMPORTANT
    if is_important and onward == NONE and is_pit(block, last):
        block.cells[cell].link = cell  # step 7: the last cell of the river stands for its mouth
    elif not (is_important and onward != NONE and divert(block, cell, block.nodes[onward].cell)):
        while is_near(block, cell, node):  # absorbed by the river that holds the last neighbour on its way
            if block.nodes[node].cell != cell:
                block.cells[cell].link = block.nodes[node].cell
            node = block.nodes[node].next
    return onward


@helper
def _trace_from(block: Block, node: int, end_area: int, edge: float) -> None:
    """Step 4: assign the cells of a river from a free node on."""
    while node != NONE and is_free(block, node, end_area):
        assign(block, node)
        cell, final = block.nodes[node].cell, final_exit(block, node, end_area, edge)
        block.nodes[node].owner = NONE
        assign(block, final)
        node = next_dominated(block, final, end_area, edge)
        if is_pit(block, final):
            block.cells[cell].link = cell
        elif node == NONE:
            node = _bridge(block, final, end_area)
        else:
            block.cells[cell].link = block.nodes[node].cell


@kernel
def trace_rivers(block: Block, heads: Array, ends: Array, edge: float) -> None:
    """Assign cells to the rivers in the order given, and then the cells that are left to their own streams."""
    cells, nodes = block.cells, block.nodes
    for end in ends:  # step 1
        if is_pit(block, end) and cells_drained(block, end) >= IMPORTANT and is_free(block, end, nodes[end].area):
            assign(block, end)
            cells[nodes[end].cell].link = nodes[end].cell
    for river in range(heads.size):
        node, end_area, length = heads[river], nodes[ends[river]].area, 0.0
        while node != NONE and nodes[node].area <= end_area:
            if is_free(block, node, end_area) and (length >= CARDINAL * edge or node == cells[nodes[node].cell].exit):
                _trace_from(block, node, end_area, edge)
                break
            node, length = nodes[node].next, path_length(block, node)
    for cell in range(cells.size):  # cells that no river dominates
        if cells[cell].exit != NONE and cells[cell].outlet == NONE:
            node = own_stream(block, cell)
            if not restore_skipped(block, node):
                _trace_from(block, node, nodes[node].area, edge)


@kernel
def keep_core(block: Block, trial: Block) -> None:
    """Take over the outlets of the block's own cells from a trial that traced its halo too."""
    for cell in range(block.cells.size):
        if block.cells[cell].freedom == CORE:
            block.nodes[block.cells[cell].outlet].owner = NONE
            assign(block, trial.cells[cell].outlet)
